import * as yuv from '../../../native/yuv.ts';
import type { Clock, Timer } from '../../base/clock.ts';
import { hasDeltaFrames } from '../../codecs/table.ts';
import { BandConverter } from './bands.ts';
import { FrameLimit } from './frame-limit.ts';
import type { Frame } from './input.ts';
import type { Picture } from './picture.ts';

/** A camera's frame may pass this share of its own interval early. The pace then stays even in spite of jitter. */
const SLACK_FRAMES = 0.75;
/** From this rate on, the next picture comes before the last would be repeated, so that one needs no copy. */
const NEVER_REPEATED_FPS = 2;

const COPIES = { i420: yuv.I420Copy, i422: yuv.I422Copy, bytes4: yuv.ARGBCopy };

/** Lets at most `maxFps` of a source's frames through to its renditions. */
export class RateGate {
  readonly #clock: Clock;
  readonly #pass: (frame: Frame) => void;
  readonly #copy = new BandConverter();
  #maxFps: number | undefined;
  #limit: FrameLimit | undefined;
  #newest: Frame | undefined;
  #timer: Timer | undefined;

  constructor(clock: Clock, pass: (frame: Frame) => void) {
    this.#clock = clock;
    this.#pass = pass;
  }

  /** The source's newest frame, whether it has passed or not. */
  get newest(): Frame | undefined {
    return this.#newest;
  }

  /** Sets the rate. The next frame then passes at once. */
  start(maxFps: number | undefined): void {
    this.close();
    this.#maxFps = maxFps;
    this.#limit = maxFps === undefined ? undefined : new FrameLimit(maxFps, 0);
  }

  offer(frame: Frame): void {
    this.#newest = frame;
    const limit = this.#limit;
    const isSteady = !frame.isVariableRate;
    if (!limit || (isSteady && frame.frameRate <= (this.#maxFps ?? 0))) {
      this.#pass(frame);
      return;
    }
    const waitMs = limit.waitMs(this.#clock.nowMs());
    if (waitMs <= (isSteady ? (SLACK_FRAMES * 1000) / frame.frameRate : 0)) this.#passNewest();
    // A screen may send no further frame, so its last one must follow by itself.
    else if (!isSteady) this.#timer ??= this.#clock.after(waitMs, () => this.#passNewest());
  }

  /** Drops the newest frame. */
  close(): void {
    this.#timer?.close();
    this.#timer = undefined;
    this.#newest = undefined;
  }

  #passNewest(): void {
    const frame = this.#newest;
    const maxFps = this.#maxFps;
    this.#timer?.close();
    this.#timer = undefined;
    if (!frame || maxFps === undefined) return;
    this.#limit?.count(this.#clock.nowMs());
    // A frame is valid only until the next comes. So the pixels are taken from the newest, and copied if they must last.
    const newest: Frame['picture'] = (isHalfEnough) => this.#newest?.picture(isHalfEnough);
    this.#pass({
      ...frame,
      frameRate: Math.min(frame.frameRate, Math.ceil(maxFps)),
      // A decoder cannot follow a camera's own stream if frames are left out.
      coded: frame.coded && hasDeltaFrames(frame.coded.codec) ? undefined : frame.coded,
      catchUp: () => this.#newest?.catchUp?.() ?? true,
      picture: maxFps < NEVER_REPEATED_FPS ? this.#lasting(newest) : newest,
    });
  }

  #lasting(newest: Frame['picture']): Frame['picture'] {
    let kept: Picture | undefined;
    return () => {
      const picture = kept ? undefined : newest();
      if (picture) kept = { ...picture, planes: this.#copy.convert(picture, picture.layout, COPIES[picture.layout]) };
      return kept;
    };
  }
}
