// Chooses a camera's H.264 quantisers from the sizes and the times of its frames so far.
import {
  ASSUMED_KEYFRAME_COST,
  type Coding,
  clamp,
  codeUntilAccepted,
  costOf,
  inRange,
  QUANTISERS,
  quantiserFor,
  type RateTarget,
} from './quantisers.ts';

/**
 * The quantiser changes by at most this much from frame to frame. It gets finer slowly, because such a frame also pays
 * for sharpening all that it keeps from the frames before.
 */
const MAX_STEP = { finer: 1, coarser: 4 };
/** The weight of the newest frame in the estimate of the next one's size. */
const NEWEST_WEIGHT = 0.3;
/** The weight of the newest interval between frames in the estimate of the next. */
const INTERVAL_WEIGHT = 0.15;
/** A pause in the frames saves up bits for at most this long. */
const MAX_INTERVAL_SECONDS = 1;

/** Keeps a camera to its bitrate, as a leaky bucket that drains by the frames' capture times. */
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

  /** Calls `code`, which returns a size in bits, until the picture is small enough. Returns how the last try was coded. */
  fit(timeUs: number, keyframe: boolean, code: (coding: Coding) => number): Coding {
    this.#drainUntil(timeUs);
    const first = { keyframe, quantiser: inRange(keyframe ? this.#forKeyframe() : this.#forDelta()) };
    return codeUntilAccepted(
      first,
      (coding) => this.#accept(code(coding), coding),
      () => this.#forKeyframe(),
    );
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
    const cost = costOf(bits, quantiser);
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
