import type { Clock, Timer } from '../../base/clock.ts';
import { type RenditionSpec, renditionKey } from '../../codecs/rendition-spec.ts';
import type { StillWish } from '../messages.ts';
import { brightnessOf, Exposure, SETTLE_LIMIT_MS } from './exposure.ts';
import type { Frame } from './input.ts';

export interface StillOptions {
  clock: Clock;
  /** The source is a real camera, whose first frames are too dark or too bright. */
  mustSettle: boolean;
  /** Returns the newest frame, unless it is too old to be served. */
  currentFrame(): Frame | undefined;
  send(wish: StillWish, frame: Frame): void;
}

/** Holds requests for a single picture until there is a frame that is both new and well exposed. */
export class StillRequests {
  readonly #options: StillOptions;
  readonly #waiting = new Map<string, StillWish>();
  /** This is unset once the exposure has settled. */
  #exposure: Exposure | undefined;
  #deadline: Timer | undefined;
  #nextTurn: NodeJS.Immediate | undefined;

  constructor(options: StillOptions) {
    this.#options = options;
    this.#exposure = options.mustSettle ? new Exposure() : undefined;
  }

  add(wish: StillWish): void {
    const key = renditionKey(wish.spec);
    if (wish.afterUs < (this.#waiting.get(key)?.afterUs ?? Number.POSITIVE_INFINITY)) this.#waiting.set(key, wish);
    this.#serve();
  }

  remove(spec: RenditionSpec): void {
    this.#waiting.delete(renditionKey(spec));
  }

  onFrame(frame: Frame): void {
    if (this.#exposure) this.#watchExposure(this.#exposure, frame);
    this.#serve();
  }

  close(): void {
    this.#deadline?.close();
    clearImmediate(this.#nextTurn);
  }

  #watchExposure(exposure: Exposure, frame: Frame): void {
    const { clock } = this.#options;
    this.#deadline ??= clock.after(SETTLE_LIMIT_MS, () => {
      this.#exposure = undefined;
      this.#serve();
    });
    // Measuring the brightness can mean decoding, so it is done only while somebody waits for a still.
    const picture = this.#waiting.size > 0 && frame.catchUp?.() !== false ? frame.picture() : undefined;
    const isTooSlowToWaitFor = frame.declaredIntervalMs >= SETTLE_LIMIT_MS;
    if (isTooSlowToWaitFor || (picture && exposure.hasSettled(clock.nowMs(), brightnessOf(picture)))) {
      this.#exposure = undefined;
    }
  }

  #serve(): void {
    const frame = this.#exposure || this.#waiting.size === 0 ? undefined : this.#options.currentFrame();
    clearImmediate(this.#nextTurn);
    const due = frame ? [...this.#waiting.values()].filter(({ afterUs }) => frame.timeUs > afterUs) : [];
    if (!frame || due.length === 0) return;
    if (frame.catchUp?.() === false) {
      this.#nextTurn = setImmediate(() => this.#serve());
      return;
    }
    for (const wish of due) {
      this.remove(wish.spec);
      this.#options.send(wish, frame);
    }
  }
}
