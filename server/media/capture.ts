import type { Logger } from 'pino';
import { Refusal } from '../errors.ts';
import type { Catalogue, Target } from '../sources/catalogue.ts';
import { CaptureRun } from './capture-run.ts';
import { Feed, type Subscription } from './feed.ts';
import type { Codec, EncodedFrame, RgbPicture } from './messages.ts';

const RETRY_MS = 1000;

interface Waiter {
  resolve(picture: RgbPicture): void;
  reject(error: unknown): void;
}

/** One source in use. Its feeds outlast its runs, so viewers resume after a replug or a failure. */
export class Capture {
  readonly #id: string;
  readonly #catalogue: Catalogue;
  readonly #log: Logger;
  readonly #feeds = new Map<Codec, Feed>();
  #waiters: Waiter[] = [];
  #run: CaptureRun | undefined;
  #retryTimer: NodeJS.Timeout | undefined;

  constructor(id: string, catalogue: Catalogue, log: Logger) {
    this.#id = id;
    this.#catalogue = catalogue;
    this.#log = log.child({ source: id });
  }

  /** Runs while the source is online. A source goes offline before it stands for another node. */
  followSource(): void {
    let target: Target;
    try {
      target = this.#catalogue.target(this.#id);
    } catch (refusal) {
      void this.#stop(refusal);
      return;
    }
    if (this.#run || this.#retryTimer) return;
    this.#run = new CaptureRun(target, {
      onLive: () => this.#onLive(),
      onOutput: (report) => {
        if (report.type === 'frame') this.#feeds.get(report.codec)?.publish(report.frame);
        else for (const waiter of this.#waiters.splice(0)) waiter.resolve(report.picture);
      },
      onFailure: (error) => this.#onFailure(error),
    });
  }

  subscribe(codec: Codec, onFrame: (frame: EncodedFrame) => void): Subscription {
    const feed = this.#feeds.get(codec) ?? new Feed(() => this.#run?.send({ type: 'keyframe', codec }));
    this.#feeds.set(codec, feed);
    const subscription = feed.subscribe(onFrame);
    this.#reportViewers();
    return {
      requestKeyframe: subscription.requestKeyframe,
      close: () => {
        subscription.close();
        if (feed.size === 0 && this.#feeds.get(codec) === feed) {
          feed.close();
          this.#feeds.delete(codec);
          this.#run?.send({ type: 'stop', codec });
        }
        this.#reportViewers();
      },
    };
  }

  /** The newest frame. Callers that wait at the same time share one conversion. */
  picture(): Promise<RgbPicture> {
    return new Promise((resolve, reject) => {
      if (this.#waiters.push({ resolve, reject }) === 1) this.#run?.send({ type: 'picture' });
    });
  }

  async close(): Promise<void> {
    for (const feed of this.#feeds.values()) feed.close();
    this.#feeds.clear();
    await this.#stop(new Refusal('offline', 'the gateway is stopping'));
  }

  #onLive(): void {
    this.#log.debug('capturing');
    this.#catalogue.report(this.#id, { failure: undefined });
    for (const codec of this.#feeds.keys()) this.#run?.send({ type: 'keyframe', codec });
    if (this.#waiters.length > 0) this.#run?.send({ type: 'picture' });
  }

  #onFailure({ message }: Error): void {
    if (this.#catalogue.get(this.#id).error !== message) this.#log.warn({ cause: message }, 'capture stopped');
    void this.#stop(new Refusal('capture-failed', `source ${this.#id} cannot be captured: ${message}`));
    this.#retryTimer = setTimeout(() => {
      this.#retryTimer = undefined;
      this.followSource();
    }, RETRY_MS);
    this.#catalogue.report(this.#id, { failure: message });
  }

  async #stop(cause: unknown): Promise<void> {
    const run = this.#run;
    clearTimeout(this.#retryTimer);
    this.#run = this.#retryTimer = undefined;
    for (const waiter of this.#waiters.splice(0)) waiter.reject(cause);
    await run?.close();
  }

  #reportViewers(): void {
    this.#catalogue.report(this.#id, { viewers: [...this.#feeds.values()].reduce((sum, feed) => sum + feed.size, 0) });
  }
}
