import type { Logger } from 'pino';
import { isAudio } from '../../shared/kinds.ts';
import type { Source } from '../../shared/sources.ts';
import { Backoff } from '../base/backoff.ts';
import type { Clock, Timer } from '../base/clock.ts';
import { codeOf, logUnlessRefusal, messageOf } from '../base/errors.ts';
import { everySecond } from '../base/every-second.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { type RenditionSpec, sendsCodec } from '../codecs/rendition-spec.ts';
import type { MediaHub } from '../hub/hub.ts';
import { Cutter, type Fragment } from './cutter.ts';
import { explainDiskError, TOO_SLOW } from './disk.ts';
import { KeyframePace } from './keyframe-pace.ts';
import type { SourceRef } from './names.ts';
import { Spool } from './spool.ts';
import type { Store } from './store.ts';
import { Tap } from './tap.ts';
import { RECORDED_CODECS } from './tracks.ts';

/** The pause before the disk is tried again. */
const RETRY = { firstMs: 1000, mostMs: 5000 };
/** The disk is called slow once something has waited this long for it. */
const SLOW_MS = 5000;

export interface RecorderOptions {
  hub: Pick<MediaHub, 'openConsumer'>;
  store: Pick<Store, 'assertWritable' | 'planFile' | 'countClockSteps' | 'fileLimits' | 'busyMs'>;
  clock: Clock;
  log: Logger;
  /** Called when `isRecording` or `error` has changed. */
  onChange(): void;
}

function specFor(source: Source): RenditionSpec {
  if (isAudio(source.kind)) return { codec: RECORDED_CODECS.sound };
  const codec = RECORDED_CODECS.picture;
  return { codec, profile: sendsCodec(source, codec) ? 'high' : undefined };
}

/** Records one source, with its paired sound. It owns their consumers, and the frames on their way to the disk. */
export class Recorder {
  readonly source: SourceRef;
  /** The paired sound that goes into the files. */
  sound: SourceRef | undefined;
  /** Whether frames are being taken. */
  isRecording = false;
  /** Why the disk does not take them. */
  error: string | null = null;

  readonly #options: RecorderOptions;
  readonly #cutter: Cutter;
  readonly #spool: Spool;
  readonly #pace: KeyframePace | undefined;
  readonly #leading: Tap;
  readonly #paired: Tap;
  readonly #retry = new Backoff(RETRY);
  readonly #ticker: Timer;
  /** This is set while frames are dropped, because the disk has failed or is far behind. */
  #pause: Timer | undefined;
  #lastFrameMs = 0;
  #clockSteps: number;
  #fileEnd: { reached: Promise<void>; resolve(): void } | undefined;
  #isClosed = false;

  constructor(source: SourceRef, options: RecorderOptions) {
    const { hub, store, clock } = options;
    const log = options.log.child({ source: source.id });
    const { kind } = source;
    this.source = source;
    this.#options = { ...options, log };
    this.#clockSteps = store.countClockSteps();
    this.#pace = kind === 'camera' || kind === 'screen' ? new KeyframePace(kind) : undefined;
    this.#cutter = new Cutter({
      hasPicture: !isAudio(kind),
      limits: store.fileLimits,
      onFragment: (fragment) => this.#onFragment(fragment),
    });
    this.#spool = new Spool({
      clock,
      planFile: (start) => store.planFile(source, start),
      assertWritable: () => store.assertWritable(),
      onWritten: () => this.#onWritten(),
      onFailure: (error) => this.#onFailure(error),
    });
    this.#leading = new Tap(hub, log, (frame) => this.#onFrame(frame));
    this.#paired = new Tap(hub, log, (frame) => this.#cutter.addSound(frame));
    this.#ticker = everySecond(clock, () => this.#tick());
  }

  /** Follows the source as it is now, and its paired sound. */
  follow(source: Source, sound: Source | undefined): void {
    // A program's source is offline between two sounds, and is recorded as silence then.
    const isThere = source.online || source.kind === 'application';
    if (sound?.id !== this.sound?.id || sound?.kind !== this.sound?.kind) {
      this.sound = sound && { id: sound.id, kind: sound.kind };
      this.#cutter.pairWith(this.sound);
    }
    this.#paired.follow(isThere ? sound?.id : undefined, { codec: RECORDED_CODECS.sound });
    this.#leading.follow(isThere ? source.id : undefined, specFor(source));
  }

  /** Resolves once all that was captured before this call is in finished files. */
  async finishFile(): Promise<void> {
    if (this.isRecording) {
      this.#cutter.endFileSoon();
      if (!this.#fileEnd) {
        let resolve = () => {};
        this.#fileEnd = { reached: new Promise<void>((each) => (resolve = each)), resolve };
      }
      await this.#fileEnd.reached;
    }
    await this.#spool.drained();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#ticker.close();
    this.#pause?.close();
    this.#leading.close();
    this.#paired.close();
    this.#stop();
    await this.#spool.drained();
  }

  #onFrame(frame: MediaFrame): void {
    if (this.#pause) return;
    this.#lastFrameMs = this.#options.clock.nowMs();
    this.#cutter.add(frame);
    if (this.#pace?.shouldAsk(frame, this.#cutter.needsKeyframe)) this.#leading.requestKeyframe();
    if (!this.isRecording && frame.keyframe && !this.error) this.#report(true, null);
  }

  #onFragment(fragment: Fragment): void {
    this.#spool.add(fragment);
    if (fragment.isLast) this.#reachFileEnd();
  }

  #reachFileEnd(): void {
    this.#fileEnd?.resolve();
    this.#fileEnd = undefined;
  }

  #tick(): void {
    const { store, clock } = this.#options;
    if (clock.nowMs() - this.#lastFrameMs > this.#cutter.longestHoldUs / 1000) this.#stop();
    const steps = store.countClockSteps();
    if (steps !== this.#clockSteps) this.#cutter.endFileSoon();
    this.#clockSteps = steps;
    if (this.#spool.isFull) this.#pauseFor(TOO_SLOW);
    else if (this.#isDiskSlow) this.#report(this.isRecording, TOO_SLOW);
  }

  get #isDiskSlow(): boolean {
    return Math.max(this.#spool.waitedMs, this.#options.store.busyMs) >= SLOW_MS;
  }

  #onWritten(): void {
    if (this.#pause || this.#isDiskSlow) return;
    this.#retry.reset();
    this.#report(!this.#cutter.isIdle, null);
  }

  #onFailure(error: unknown): void {
    const { log } = this.#options;
    const cause = explainDiskError(error);
    if (codeOf(error) === undefined) logUnlessRefusal(log, error);
    else log.debug({ cause: messageOf(error) }, 'the disk for recordings refused');
    // A file that cannot be finished after a failed write adds nothing to the first cause.
    if (!this.#pause) this.#pauseFor(cause);
  }

  #stop(): void {
    this.#cutter.endFile();
    this.#reachFileEnd();
    this.#report(false, this.error);
  }

  #pauseFor(cause: string): void {
    this.#stop();
    this.#report(false, cause);
    if (this.#isClosed || this.#pause) return;
    this.#pause = this.#options.clock.after(this.#retry.nextMs(), () => void this.#resume());
  }

  /** The disk is checked first, so that viewers get no keyframes for a recording that cannot begin. */
  async #resume(): Promise<void> {
    await this.#spool.drained();
    const failure = await this.#options.store.assertWritable().then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    this.#pause = undefined;
    if (failure) this.#onFailure(failure.error);
  }

  #report(isRecording: boolean, error: string | null): void {
    if (isRecording === this.isRecording && error === this.error) return;
    const { log, onChange } = this.#options;
    if (error && error !== this.error) log.warn({ cause: error }, 'cannot record');
    if (!error && this.error) log.info('recording again');
    this.isRecording = isRecording;
    this.error = error;
    onChange();
  }
}
