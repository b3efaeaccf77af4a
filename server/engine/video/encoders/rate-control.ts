// Chooses H.264 quantisers from the sizes and the times of the frames so far.

/** A quantiser below 16 costs more bits and looks no better. 51 is H.264's coarsest. */
const QUANTISERS = { finest: 16, coarsest: 51 };
/** A frame's size halves for about this many steps of the quantiser. */
const STEPS_PER_HALVING = 6;
/**
 * The quantiser changes by at most this much from frame to frame. It gets finer slowly, because such a frame also pays
 * for sharpening all that it keeps from the frames before.
 */
const MAX_STEP = { finer: 1, coarser: 4 };
/** The weight of the newest frame in the estimate of the next one's size. */
const NEWEST_WEIGHT = 0.3;
/** A detailed keyframe is assumed to take this many bits a pixel at quantiser 0, until a real one has been seen. */
const ASSUMED_KEYFRAME_COST = 16;
/** A picture is coded at most so many times. The last try is at the coarsest quantiser, and is always sent. */
export const MAX_TRIES = 4;
/** The weight of the newest interval between frames in the estimate of the next. */
const INTERVAL_WEIGHT = 0.15;
/** A pause in the frames saves up bits for at most this long. */
const MAX_INTERVAL_SECONDS = 1;

const clamp = (value: number, least: number, most: number) => Math.min(Math.max(value, least), most);
const scaleOf = (quantiser: number) => 2 ** (quantiser / STEPS_PER_HALVING);
const quantiserFor = (cost: number, bits: number) => STEPS_PER_HALVING * Math.log2(cost / bits);
const inRange = (quantiser: number) => clamp(Math.round(quantiser), QUANTISERS.finest, QUANTISERS.coarsest);

export interface RateTarget {
  bitrate: number;
  /** How many bits the stream may run ahead of its rate. */
  bufferBits: number;
  /** The frame rate is only a first guess, which the frames' own times correct. */
  frameRate: number;
  pixels: number;
}

export interface Coding {
  readonly quantiser: number;
  readonly keyframe: boolean;
}

/**
 * Keeps a stream to its bitrate, as a leaky bucket that drains by the frames' capture times. It predicts from a frame's
 * cost, which is its size times its quantiser's scale. The cost depends far less on the quantiser than the size does.
 */
export class RateControl {
  readonly #target: RateTarget;
  #intervalSeconds: number;
  #lastTimeUs: number | undefined;
  #aheadBits = 0;
  #quantiser = QUANTISERS.finest;
  #keyframeCost: number;
  #deltaCost: number | undefined;

  constructor(target: RateTarget) {
    this.#target = target;
    this.#intervalSeconds = 1 / target.frameRate;
    this.#keyframeCost = target.pixels * ASSUMED_KEYFRAME_COST;
  }

  /**
   * Calls `code`, which returns a size in bits, until the picture is small enough to send. Returns how the last try was
   * coded. A retry is always a keyframe, because the decoder never sees the try before it.
   */
  fit(timeUs: number, keyframe: boolean, code: (coding: Coding) => number): Coding {
    this.#drainUntil(timeUs);
    let coding = { keyframe, quantiser: inRange(keyframe ? this.#forKeyframe() : this.#forDelta()) };
    for (let tries = 1; !this.#accept(code(coding), coding); tries++) {
      const finest = tries + 1 === MAX_TRIES ? QUANTISERS.coarsest : coding.quantiser + 1;
      coding = { keyframe: true, quantiser: inRange(Math.max(this.#forKeyframe(), finest)) };
    }
    return coding;
  }

  get #frameBits(): number {
    return this.#target.bitrate * this.#intervalSeconds;
  }

  get #bufferBits(): number {
    return Math.max(this.#target.bufferBits, 2 * this.#frameBits);
  }

  #drainUntil(timeUs: number): void {
    if (this.#lastTimeUs !== undefined) {
      const seconds = clamp((timeUs - this.#lastTimeUs) / 1e6, 0, MAX_INTERVAL_SECONDS);
      this.#intervalSeconds += INTERVAL_WEIGHT * (seconds - this.#intervalSeconds);
      this.#aheadBits = Math.max(this.#aheadBits - seconds * this.#target.bitrate, -this.#frameBits);
    }
    this.#lastTimeUs = timeUs;
  }

  /** Learns from a try's size, and returns whether the frame is small enough to send. */
  #accept(bits: number, { quantiser, keyframe }: Coding): boolean {
    const cost = bits * scaleOf(quantiser);
    const isTooLarge = bits > (keyframe ? 1.25 : 1.5) * this.#bufferBits && quantiser < QUANTISERS.coarsest;
    // A delta frame that is too large shows a new scene, and costs about what a keyframe of that scene will.
    if (keyframe || isTooLarge) this.#keyframeCost = cost;
    if (isTooLarge) return false;
    if (!keyframe) this.#deltaCost = (1 - NEWEST_WEIGHT) * (this.#deltaCost ?? cost) + NEWEST_WEIGHT * cost;
    this.#aheadBits = Math.min(this.#aheadBits + bits, 2 * this.#bufferBits);
    this.#quantiser = quantiser;
    return true;
  }

  #forKeyframe(): number {
    const room = clamp(this.#bufferBits - this.#aheadBits, this.#bufferBits / 2, this.#bufferBits);
    return Math.max(quantiserFor(this.#keyframeCost, room), this.#quantiser);
  }

  #forDelta(): number {
    if (this.#deltaCost === undefined) return this.#quantiser;
    const share = Math.max(1 - (0.5 * this.#aheadBits) / this.#bufferBits, 0.25);
    const wanted = quantiserFor(this.#deltaCost, share * this.#frameBits);
    return clamp(wanted, this.#quantiser - MAX_STEP.finer, this.#quantiser + MAX_STEP.coarser);
  }
}
