// Chooses H.264 quantisers from the sizes of the frames so far. It has no I/O and no clock.

/** Below 16 a picture only costs more; 51 is H.264's coarsest. */
const QUANTISERS = { finest: 16, coarsest: 51 };
/** A frame halves in size about every so many steps of the quantiser. */
const STEPS_PER_HALVING = 6;
/** A finer quantiser also pays for sharpening the frames before, so it is approached slowly. */
const MAX_STEP = { finer: 1, coarser: 4 };
/** How much of the newest frame goes into the estimate of the next. */
const NEWEST_WEIGHT = 0.3;
/** Bits for each pixel of a detailed keyframe at quantiser 0, until one has been seen. */
const ASSUMED_KEYFRAME_COST = 16;

const clamp = (value: number, least: number, most: number) => Math.min(Math.max(value, least), most);
const scaleOf = (quantiser: number) => 2 ** (quantiser / STEPS_PER_HALVING);
const quantiserFor = (cost: number, bits: number) => STEPS_PER_HALVING * Math.log2(cost / bits);

export interface RateTarget {
  bitrate: number;
  /** How many bits the stream may run ahead of its rate. */
  bufferBits: number;
  frameRate: number;
  pixels: number;
}

/** A frame's cost is its size times its quantiser's scale, which depends far less on the quantiser than its size does. */
export class RateControl {
  readonly #frameBits: number;
  readonly #bufferBits: number;
  #aheadBits = 0;
  #quantiser = QUANTISERS.finest;
  #keyframeCost: number;
  #deltaCost: number | undefined;

  constructor({ bitrate, bufferBits, frameRate, pixels }: RateTarget) {
    this.#frameBits = bitrate / frameRate;
    this.#bufferBits = Math.max(bufferBits, 2 * this.#frameBits);
    this.#keyframeCost = pixels * ASSUMED_KEYFRAME_COST;
  }

  quantiser(keyframe: boolean): number {
    const wanted = keyframe ? this.#forKeyframe() : this.#forDelta();
    return clamp(Math.round(wanted), QUANTISERS.finest, QUANTISERS.coarsest);
  }

  /** Learns from a frame. False if it is too large to be sent: its picture should be coded again, as a keyframe. */
  accept(bits: number, quantiser: number, keyframe: boolean): boolean {
    const cost = bits * scaleOf(quantiser);
    const isTooLarge = bits > (keyframe ? 1.25 : 1.5) * this.#bufferBits && quantiser < QUANTISERS.coarsest;
    // A delta frame that large is a new scene, and costs about what its keyframe will.
    if (keyframe || isTooLarge) this.#keyframeCost = cost;
    if (isTooLarge) return false;
    if (!keyframe) this.#deltaCost = (1 - NEWEST_WEIGHT) * (this.#deltaCost ?? cost) + NEWEST_WEIGHT * cost;
    this.#aheadBits = clamp(this.#aheadBits + bits - this.#frameBits, -this.#frameBits, 2 * this.#bufferBits);
    this.#quantiser = quantiser;
    return true;
  }

  #forKeyframe(): number {
    const room = Math.max(this.#bufferBits - this.#aheadBits, this.#bufferBits / 2);
    return Math.max(quantiserFor(this.#keyframeCost, room), this.#quantiser);
  }

  #forDelta(): number {
    if (this.#deltaCost === undefined) return this.#quantiser;
    const share = Math.max(1 - (0.5 * this.#aheadBits) / this.#bufferBits, 0.25);
    const wanted = quantiserFor(this.#deltaCost, share * this.#frameBits);
    return clamp(wanted, this.#quantiser - MAX_STEP.finer, this.#quantiser + MAX_STEP.coarser);
  }
}
