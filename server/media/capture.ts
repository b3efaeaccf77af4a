import type { Logger } from 'pino';
import { Refusal } from '../errors.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import { AudioRun } from './audio-run.ts';
import type { Counters } from './counters.ts';
import { Feeds, type Subscription } from './feeds.ts';
import type { Delivery, EncoderChoice, MediaFrame, Output, PixelOutput } from './messages.ts';
import type { Run, RunListener } from './run.ts';
import { VideoRun } from './video-run.ts';

const RETRY_MS = 1000;

export interface CaptureOptions {
  catalogue: Catalogue;
  encoder: EncoderChoice;
  log: Logger;
}

/** Somebody who waits for the capture to be live, or with `output` for a still. */
interface Waiter {
  output?: PixelOutput;
  resolve(frame?: MediaFrame): void;
  reject(error: unknown): void;
}

/** One source in use. Its feeds outlast its runs, so viewers resume after a replug or a failure. */
export class Capture {
  readonly #id: string;
  readonly #options: CaptureOptions;
  readonly #feeds = new Feeds(
    (command) => this.#run?.send(command),
    (viewers) => this.#options.catalogue.report(this.#id, { viewers }),
  );
  readonly #listener: RunListener;
  readonly #waiters = new Set<Waiter>();
  #run: Run | undefined;
  /** Set between two runs: while the old one closes, so that it lets go of the source first, and after a failure. */
  #pause: Promise<void> | undefined;
  #trouble: string | null = null;
  #closed = false;

  constructor(id: string, options: CaptureOptions, counters: Counters) {
    this.#id = id;
    this.#options = { ...options, log: options.log.child({ source: id }) };
    this.#listener = {
      counters,
      onLive: () => this.#onLive(),
      onDelivery: (delivery) => this.#onDelivery(delivery),
      onTrouble: (cause) => this.#reportTrouble(cause),
      onFailure: (error) => this.#onFailure(error),
    };
  }

  /** Starts, adapts, replaces or ends the run, so that it captures what the source is now. */
  followSource(): void {
    if (this.#closed) return;
    try {
      const target = this.#options.catalogue.target(this.#id);
      if (this.#pause || this.#run?.follow(target)) return;
      if (this.#run) this.#endRun(0);
      else
        this.#run =
          'node' in target
            ? new VideoRun(target, this.#options.encoder, this.#listener)
            : new AudioRun(target, this.#listener);
      if (this.#run?.isLive) this.#onLive();
    } catch (refusal) {
      this.#endRun(0);
      this.#rejectWaiters(refusal);
    }
  }

  subscribe(output: Output, onFrame: (frame: MediaFrame) => void, rung = 0): Subscription {
    return this.#feeds.subscribe(output, onFrame, rung);
  }

  /** Resolves once frames flow, or rejects with a Refusal that says why they do not. */
  async ready(): Promise<void> {
    if (!this.#run?.isLive) await new Promise((resolve, reject) => this.#waiters.add({ resolve, reject }));
  }

  /** The newest picture. `Stills` shares it among requests. */
  async still(output: PixelOutput): Promise<MediaFrame> {
    this.#run?.send({ type: 'still', output });
    const frame = await new Promise<MediaFrame | undefined>((resolve, reject) =>
      this.#waiters.add({ output, resolve, reject }),
    );
    if (!frame) throw new Refusal('capture-failed', `source ${this.#id} has sent no picture that can be decoded`);
    return frame;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#feeds.close();
    this.#rejectWaiters(new Refusal('unavailable', 'the gateway is stopping'));
    await this.#run?.close();
  }

  #onFailure({ message }: Error): void {
    this.#listener.counters.add('restarts');
    this.#endRun(RETRY_MS);
    this.#rejectWaiters(new Refusal('capture-failed', `source ${this.#id} cannot be captured: ${message}`));
    this.#reportTrouble(message);
  }

  #onLive(): void {
    this.#reportTrouble(null);
    this.#resolveWaiters(undefined);
    this.#feeds.restart();
    for (const { output } of this.#waiters) if (output) this.#run?.send({ type: 'still', output });
  }

  #onDelivery(delivery: Delivery): void {
    if (delivery.type === 'frame') {
      this.#feeds.publish(delivery, delivery.frame);
    } else if (delivery.type === 'still') {
      this.#resolveWaiters(delivery.output, delivery.frame);
    } else {
      const { catalogue, encoder, log } = this.#options;
      const { name, rejected } = delivery;
      // Under auto most machines have no such device, which is no news.
      log[rejected.length > 0 && encoder !== 'auto' ? 'warn' : 'debug']({ rejected }, `encoding with ${name}`);
      catalogue.report(this.#id, { encoder: name });
    }
  }

  #endRun(restAfterMs: number): void {
    const run = this.#run;
    if (!run) return;
    this.#run = undefined;
    const rest = new Promise((resolve) => setTimeout(resolve, restAfterMs).unref());
    this.#pause = Promise.all([run.close(), rest]).then(() => {
      this.#pause = undefined;
      this.followSource();
    });
  }

  #resolveWaiters(output: PixelOutput | undefined, frame?: MediaFrame): void {
    for (const waiter of this.#waiters)
      if (waiter.output === output && this.#waiters.delete(waiter)) waiter.resolve(frame);
  }

  #rejectWaiters(cause: unknown): void {
    for (const waiter of this.#waiters) waiter.reject(cause);
    this.#waiters.clear();
  }

  #reportTrouble(cause: string | null): void {
    if (cause && cause !== this.#trouble) this.#options.log.warn({ cause }, 'capture stopped');
    this.#trouble = cause;
    this.#options.catalogue.report(this.#id, { error: cause });
  }
}
