// Chooses a screen's H.264 quantisers. A screen changes at once and then stands still. So a change goes out as coarse
// as the bitrate demands, and the bits of the still time that follows sharpen it.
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

/** While the picture moves, the quantiser changes by at most this much from frame to frame. */
const MAX_STEP = { finer: 1, coarser: 6 };
/** A still picture's quantiser gets finer by this much a frame. Later steps follow from the first one's size. */
const SHARPENING_STEP = { first: 5, most: 8 };
/** The weight of the newest change in the estimates of the next one's size and time. */
const NEWEST_WEIGHT = 0.3;
/** A frame may be this many buffers large. Changes wait while the stream is further ahead of its rate than that. */
const MAX_BUFFERS = { keyframe: 1.25, delta: 1.5 };
/** Larger debts than this many seconds of bits are forgiven, so that a frame goes out every second. */
const MAX_AHEAD_SECONDS = 1;
/** With less than this share of its bands changed, a picture is mostly still. */
const MOSTLY_STILL = 0.5;
/** A patch frame may take this share of a frame's bits. */
const PATCH_SHARE = 0.5;

/** Keeps a screen to its bitrate, as a leaky bucket that drains by the frames' capture times. */
export class ScreenRateControl {
  readonly #target: RateTarget;
  #aheadBits = 0;
  #lastTimeUs: number | undefined;
  #quantiser = QUANTISERS.finest;
  #keyframeCost: number;
  #lastChange: { timeUs: number; share: number } | undefined;
  /** The bits that the bitrate gives to one change, at the pace at which changes come. */
  #changeBits: number;
  #changeCost: number | undefined;
  /** The last frame that sharpened the picture, if the picture has not changed since. */
  #sharpening: { step: number; bits: number } | undefined;

  constructor(target: RateTarget) {
    this.#target = target;
    this.#changeBits = Math.min(target.bitrate / target.frameRate, target.bufferBits);
    this.#keyframeCost = target.pixels * ASSUMED_KEYFRAME_COST;
  }

  get canSharpen(): boolean {
    return this.#quantiser > QUANTISERS.finest;
  }

  /** Text can be too dense for the bitrate even at the coarsest quantiser. Fewer frames are sent then. */
  isReadyAt(timeUs: number): boolean {
    return this.#aheadBitsAt(timeUs) <= MAX_BUFFERS.delta * this.#target.bufferBits;
  }

  /** Returns how many bits a patch frame may take. A blurred picture gets none, as raw samples would flicker in it. */
  patchBitsAt(timeUs: number): number {
    if (this.canSharpen || this.#aheadBitsAt(timeUs) > 0) return 0;
    return (PATCH_SHARE * this.#target.bitrate) / this.#target.frameRate;
  }

  notePatch(timeUs: number, bits: number): void {
    this.#drainUntil(timeUs);
    this.#spend(bits, this.#quantiser);
  }

  /**
   * Calls `code`, which returns a size in bits, until the picture is small enough. Returns how the last try was coded.
   * `changedShare` is the share of the picture's bands that differ from the last picture's.
   */
  fit(timeUs: number, keyframe: boolean, code: (coding: Coding) => number, changedShare: number): Coding {
    this.#drainUntil(timeUs);
    if (changedShare === 0 && !keyframe) return this.#sharpen(code);

    const addedShare = changedShare - (this.#lastChange?.share ?? 0);
    this.#noteChange(timeUs, changedShare);
    const first = { keyframe, quantiser: inRange(keyframe ? this.#forKeyframe() : this.#forChange(addedShare)) };
    const attempt = (coding: Coding) => this.#accept(code(coding), coding, changedShare);
    return codeUntilAccepted(first, attempt, () => this.#forKeyframe());
  }

  #drainUntil(timeUs: number): void {
    this.#aheadBits = this.#aheadBitsAt(timeUs);
    this.#lastTimeUs = timeUs;
  }

  #aheadBitsAt(timeUs: number): number {
    const seconds = Math.max(timeUs - (this.#lastTimeUs ?? timeUs), 0) / 1e6;
    return Math.max(this.#aheadBits - seconds * this.#target.bitrate, -this.#changeBits);
  }

  /** How many bits a frame may take now, without putting the stream more than a buffer ahead. */
  get #roomBits(): number {
    return this.#target.bufferBits - Math.max(this.#aheadBits, 0);
  }

  #spend(bits: number, quantiser: number): void {
    this.#aheadBits = Math.min(this.#aheadBits + bits, MAX_AHEAD_SECONDS * this.#target.bitrate);
    this.#quantiser = quantiser;
  }

  /** Codes an unchanged picture. It is never tried again, because a keyframe would undo the sharpening so far. */
  #sharpen(code: (coding: Coding) => number): Coding {
    const coding = { keyframe: false, quantiser: inRange(this.#quantiser - this.#sharpeningStep()) };
    const step = this.#quantiser - coding.quantiser;
    const bits = code(coding);
    if (step > 0) this.#sharpening = { step, bits };
    if (this.#lastChange) this.#lastChange.share = 0;
    this.#spend(bits, coding.quantiser);
    return coding;
  }

  #sharpeningStep(): number {
    if (this.#aheadBits > this.#target.bufferBits / 4) return 0;
    if (!this.#sharpening) return SHARPENING_STEP.first;
    const { step, bits } = this.#sharpening;
    return clamp(Math.floor((step * this.#roomBits) / bits), 1, Math.min(2 * step, SHARPENING_STEP.most));
  }

  #noteChange(timeUs: number, share: number): void {
    const { bitrate, bufferBits } = this.#target;
    if (this.#lastChange) {
      const earnedBits = clamp((bitrate * (timeUs - this.#lastChange.timeUs)) / 1e6, 0, bufferBits);
      this.#changeBits += NEWEST_WEIGHT * (earnedBits - this.#changeBits);
    }
    this.#lastChange = { timeUs, share };
    this.#sharpening = undefined;
  }

  /** Learns from a try's size, and returns whether the frame is small enough to send. */
  #accept(bits: number, { quantiser, keyframe }: Coding, changedShare: number): boolean {
    const cost = costOf(bits, quantiser);
    const mostBits = (keyframe ? MAX_BUFFERS.keyframe : MAX_BUFFERS.delta) * this.#target.bufferBits;
    // A finer quantiser also sharpens all that stands still. A keyframe would undo that, again and again.
    const hasSharpened = !keyframe && quantiser < this.#quantiser && changedShare < MOSTLY_STILL;
    const isTooLarge = bits > mostBits && quantiser < QUANTISERS.coarsest && !hasSharpened;
    if (keyframe || isTooLarge) this.#keyframeCost = cost;
    if (isTooLarge) return false;
    if (!keyframe) this.#changeCost = (1 - NEWEST_WEIGHT) * (this.#changeCost ?? cost) + NEWEST_WEIGHT * cost;
    this.#spend(bits, quantiser);
    return true;
  }

  #forKeyframe(): number {
    return quantiserFor(this.#keyframeCost, Math.max(this.#roomBits, this.#target.bufferBits / 2));
  }

  /** `addedShare` is how much more of the picture has changed than in the frame before. */
  #forChange(addedShare: number): number {
    const share = clamp(1 - (0.5 * this.#aheadBits) / this.#target.bufferBits, 0.25, 1.5);
    const wanted =
      this.#changeCost === undefined ? this.#quantiser : quantiserFor(this.#changeCost, share * this.#changeBits);
    const asBefore = clamp(wanted, this.#quantiser - MAX_STEP.finer, this.#quantiser + MAX_STEP.coarser);
    // What has only begun to move may be all new, and then costs its share of a keyframe.
    const asNew = quantiserFor(this.#keyframeCost * Math.max(addedShare, 0), this.#target.bufferBits);
    return Math.max(asBefore, asNew);
  }
}

/** The buffer of a screen at 60 fps and the default bitrate holds about this many bits a pixel. */
const USUAL_BUFFER_BITS_A_PIXEL = 1.1;

/**
 * Returns how many steps finer than usual all of a screen's quantisers are to be. A screen has no noise, so a generous
 * bitrate can bring it close to lossless. The result stops short of quantiser 0, which needs another profile.
 */
export function finerStepsFor({ bufferBits, pixels }: RateTarget): number {
  const steps = quantiserFor(bufferBits, USUAL_BUFFER_BITS_A_PIXEL * pixels);
  return clamp(Math.floor(steps), 0, QUANTISERS.finest - 1);
}
