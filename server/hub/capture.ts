import type { Logger } from 'pino';
import { Backoff } from '../base/backoff.ts';
import type { Clock, Timer } from '../base/clock.ts';
import { reserveForCapture, shortageFor } from '../base/descriptors.ts';
import { logUnlessRefusal, Refusal } from '../base/errors.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { RenditionSpec } from '../codecs/rendition-spec.ts';
import { renditionKey } from '../codecs/rendition-spec.ts';
import type { EncoderChoice } from '../config/encoder-choice.ts';
import type { Counters } from '../engine/counters.ts';
import type { Delivery, OwnKeyframes, StillWish } from '../engine/messages.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import type { AudioTarget, VideoTarget } from '../sources/target.ts';
import { AudioRun } from './audio-run.ts';
import type { FeedSubscription } from './feed.ts';
import { Feeds, type Subscription } from './feeds.ts';
import { type KeyframeNeed, PeriodicSubscription } from './periodic-keyframes.ts';
import { type Run, type RunContext, startWorker } from './run.ts';
import { VideoRun } from './video-run.ts';
import { Waiters, type WaitOptions } from './waiters.ts';

/** The pause between a run that has failed and the next. */
const RETRY = { firstMs: 1000, mostMs: 8000 };
/** How long a stalled camera gets to recover by itself before it is reopened. */
const REOPEN = { firstMs: 2000, mostMs: 30_000 };
/** Both delays start over once a run has been live for this long. */
const HEALTHY_MS = 10_000;
/** After a capture has failed, a request waits at most this long for the next attempt. */
const FAILING_WAIT_MS = 5000;

export interface CaptureOptions {
  catalogue: Pick<Catalogue, 'target' | 'report'>;
  encoder: EncoderChoice;
  clock: Clock;
  log: Logger;
  startWorker?: RunContext['startWorker'];
}

/** Identifies a target by its node and its chosen mode. When either changes, earlier failures no longer count. */
const fingerprintOf = (target: VideoTarget | AudioTarget) =>
  'node' in target ? JSON.stringify([target.node.key, target.wantedMode]) : '';

/**
 * The capture of one source that is in use. Its feeds outlast its runs, so viewers resume after a replug, a stall or a
 * failure.
 */
export class Capture {
  readonly #id: string;
  readonly #options: CaptureOptions;
  readonly #context: RunContext;
  readonly #feeds = new Feeds(
    (command) => this.#run?.send(command),
    (viewers) => this.#options.catalogue.report(this.#id, { viewers }),
  );
  readonly #periodic = new Set<PeriodicSubscription>();
  readonly #waiters = new Waiters((command) => this.#run?.send(command));
  readonly #retry = new Backoff(RETRY);
  readonly #reopen = new Backoff(REOPEN);
  /** The cause of each failing rendition, by its key. */
  readonly #renditionErrors = new Map<string, string>();
  /** Why the user's edits cannot all be applied. */
  #editError: string | null = null;
  #ownKeyframes: OwnKeyframes | undefined;
  #run: Run | undefined;
  #fingerprint: string | undefined;
  /** The socket of the last run's daemon. */
  #socketPath: string | undefined;
  /** This is set while the old run closes. The next run waits for that, so that the source is free. */
  #closing: Promise<void> | undefined;
  /** This is set during the pause after a failure. */
  #pause: Timer | undefined;
  /** This is set while the camera is stalled. */
  #reopenTimer: Timer | undefined;
  #healthTimer: Timer | undefined;
  #error: string | null = null;
  /** The last run was not started, for want of descriptors. Nobody is kept waiting for the next. */
  #isShort = false;
  #closed = false;

  constructor(id: string, options: CaptureOptions, counters: Counters) {
    this.#id = id;
    this.#options = { ...options, log: options.log.child({ source: id }) };
    this.#context = {
      encoder: options.encoder,
      clock: options.clock,
      startWorker: options.startWorker ?? startWorker,
      listener: {
        counters,
        onLive: () => this.#onLive(),
        onDelivery: (delivery) => this.#onDelivery(delivery),
        onStall: (cause) => this.#onStall(cause),
        onError: (cause) => this.#setError(cause),
        onFailure: (error) => this.#onFailure(error),
      },
    };
  }

  /** Starts, adapts, replaces or ends the run, so that it captures what the source is now. */
  followSource(): void {
    if (this.#closed) return;
    try {
      const target = this.#options.catalogue.target(this.#id);
      this.#forgiveIfNew(fingerprintOf(target));
      if (this.#closing || this.#pause || this.#run?.follow(target)) return;
      if (this.#run) this.#endRun();
      else this.#startRun(target);
    } catch (error) {
      logUnlessRefusal(this.#options.log, error);
      this.#endRun();
      this.#waiters.fail(error);
    }
  }

  subscribe(spec: RenditionSpec, onFrame: (frame: MediaFrame) => void, need?: KeyframeNeed): Subscription {
    if (!need) return this.#feeds.subscribe(spec, onFrame);
    const onClose = () => void this.#periodic.delete(subscription);
    const options = { feeds: this.#feeds, clock: this.#options.clock, spec, need, onFrame, onClose };
    const subscription: PeriodicSubscription = new PeriodicSubscription(options, this.#ownKeyframes);
    this.#periodic.add(subscription);
    return subscription;
  }

  tap(spec: RenditionSpec, onFrame: (frame: MediaFrame) => void): FeedSubscription {
    return this.#feeds.tap(spec, onFrame);
  }

  /** Counts a reader that pulls stills as one of the source's viewers, until the result is closed. */
  claim(spec: RenditionSpec): { close(): void } {
    return this.#feeds.claim(spec, true);
  }

  /** Resolves once frames flow, or rejects with a Refusal that says why they do not. */
  async ready(): Promise<void> {
    if (!this.#run?.isLive) await this.#waitFor(undefined, {});
  }

  /** Resolves with the newest picture that fits the wish. Requests for one specification that overlap share a frame. */
  async still(wish: StillWish, options: WaitOptions = {}): Promise<MediaFrame> {
    const claim = this.#feeds.claim(wish.spec, false);
    const frame = await this.#waitFor(wish, options).finally(claim.close);
    if (!frame && this.#editError) throw this.#refusal(this.#editError);
    if (!frame) throw new Refusal('capture-failed', `source ${this.#id} has sent no picture that can be decoded`);
    return frame;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#pause?.close();
    for (const subscription of this.#periodic) subscription.close();
    this.#feeds.close();
    this.#waiters.close(new Refusal('unavailable', 'the gateway is stopping'));
    this.#endRun();
    await this.#closing;
  }

  #refusal(cause: string): Refusal {
    return new Refusal('capture-failed', `source ${this.#id} cannot be captured: ${cause}`);
  }

  #waitFor(wish: StillWish | undefined, options: WaitOptions): Promise<MediaFrame | undefined> {
    const error = this.#run?.isLive || options.isPatient ? null : this.#error;
    if (error && (this.#reopenTimer || this.#isShort)) return Promise.reject(this.#refusal(error));
    return this.#waiters.add(wish, options, (giveUp) => {
      if (!error) return undefined;
      return this.#options.clock.after(FAILING_WAIT_MS, () => this.#error && giveUp(this.#refusal(this.#error)));
    });
  }

  /**
   * Forgets earlier failures if the target is new, so that a replugged device or another mode gets its first try at
   * once.
   */
  #forgiveIfNew(fingerprint: string): void {
    if (fingerprint === this.#fingerprint) return;
    this.#fingerprint = fingerprint;
    this.#error = null;
    this.#pause?.close();
    this.#pause = undefined;
    this.#resetBackoffs();
  }

  #resetBackoffs(): void {
    this.#retry.reset();
    this.#reopen.reset();
  }

  #startRun(target: VideoTarget | AudioTarget): void {
    const [node] = 'node' in target ? [target.node] : target.nodes;
    this.#socketPath = node?.daemon.socketPath;
    const shortage = reserveForCapture(this.#socketPath);
    this.#isShort = shortage !== undefined;
    if (shortage) {
      this.#onFailure(shortage);
      return;
    }
    this.#run = 'node' in target ? new VideoRun(target, this.#context) : new AudioRun(target, this.#context);
    if (this.#run.isLive) this.#onLive();
  }

  #endRun(): void {
    const run = this.#run;
    if (!run) return;
    this.#run = undefined;
    this.#stopRunTimers();
    this.#setOwnKeyframes(undefined);
    if (this.#renditionErrors.size > 0 || this.#editError) {
      this.#renditionErrors.clear();
      this.#editError = null;
      this.#reportError();
    }
    this.#closing = run.close().then(() => {
      this.#closing = undefined;
      this.followSource();
    });
  }

  #stopRunTimers(): void {
    this.#healthTimer?.close();
    this.#reopenTimer?.close();
    this.#reopenTimer = undefined;
  }

  #onLive(): void {
    this.#stopRunTimers();
    this.#healthTimer = this.#options.clock.after(HEALTHY_MS, () => this.#resetBackoffs());
    this.#setError(null);
    this.#feeds.restart();
    this.#waiters.onLive();
  }

  #onStall(cause: string): void {
    this.#stopRunTimers();
    this.#reopenTimer = this.#options.clock.after(this.#reopen.nextMs(), () => {
      this.#context.listener.counters.add('restarts');
      this.#endRun();
    });
    this.#setError(cause, 'the camera has stalled');
    this.#waiters.fail(this.#refusal(cause));
  }

  #onFailure(error: Error): void {
    // PipeWire and its libraries report a lack of descriptors as some other fault.
    const message = ((!this.#isShort && shortageFor(this.#socketPath)) || error).message;
    this.#context.listener.counters.add('restarts');
    this.#pause = this.#options.clock.after(this.#retry.nextMs(), () => {
      this.#pause = undefined;
      this.followSource();
    });
    this.#endRun();
    this.#setError(message);
    this.#waiters.fail(this.#refusal(message));
  }

  #onDelivery(delivery: Delivery): void {
    const { catalogue, encoder, log } = this.#options;
    if (delivery.type === 'frame') {
      this.#feeds.publish(delivery.key, delivery.frame);
    } else if (delivery.type === 'still') {
      this.#waiters.onStill(delivery);
    } else if (delivery.type === 'rendition-error') {
      this.#onRenditionError(delivery.spec, delivery.cause);
    } else if (delivery.type === 'own-keyframes') {
      this.#setOwnKeyframes(delivery.state);
    } else if (delivery.type === 'edit-error') {
      if (delivery.cause) log.warn({ cause: delivery.cause }, 'an edit cannot be applied');
      this.#editError = delivery.cause;
      this.#reportError();
    } else {
      const { name, rejected } = delivery;
      // With `auto`, most machines reject every hardware encoder, so that is worth no warning.
      log[rejected.length > 0 && encoder !== 'auto' ? 'warn' : 'debug']({ rejected }, `encoding with ${name}`);
      catalogue.report(this.#id, { encoder: name });
    }
  }

  #setOwnKeyframes(state: OwnKeyframes | undefined): void {
    this.#ownKeyframes = state;
    for (const subscription of this.#periodic) subscription.follow(state);
  }

  #onRenditionError(spec: RenditionSpec, cause: string | null): void {
    const rendition = renditionKey(spec);
    if (cause) {
      this.#options.log.warn({ rendition, cause }, 'a rendition failed');
      this.#renditionErrors.set(rendition, `its ${spec.codec} cannot be made: ${cause}`);
    } else {
      this.#renditionErrors.delete(rendition);
    }
    this.#reportError();
  }

  #setError(cause: string | null, event = 'capture stopped'): void {
    if (cause && cause !== this.#error) this.#options.log.warn({ cause }, event);
    this.#error = cause;
    this.#reportError();
  }

  #reportError(): void {
    const [ofRendition = null] = this.#renditionErrors.values();
    this.#options.catalogue.report(this.#id, { error: this.#error ?? this.#editError ?? ofRendition });
  }
}
