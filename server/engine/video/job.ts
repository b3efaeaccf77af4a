import { type Clock, nowUs } from '../../base/clock.ts';
import type { Job, Parent } from '../../base/thread.ts';
import type { Tuning } from '../../sources/target.ts';
import { Counters } from '../counters.ts';
import type { Command, Report, StillWish, VideoSettings } from '../messages.ts';
import { RenditionFaults } from '../rendition-faults.ts';
import { type Frame, VideoInput } from './input.ts';
import type { Negotiated } from './negotiation.ts';
import { OwnKeyframeWatch } from './own-keyframes.ts';
import { RateGate } from './rate-gate.ts';
import { Renditions } from './renditions.ts';
import { StallWatch } from './stall-watch.ts';
import { StillMaker } from './still-maker.ts';
import { StillRequests } from './still-requests.ts';

const MAX_DROP_REASONS = 16;
/** The overlay's clock moves with the frames of a camera that is faster than this. Any other source is redrawn for it. */
const TICK_MS = 1000;

/**
 * The job of a video worker. It hands one source's frames to its renditions and its stills, unless the source has
 * stalled.
 */
export class VideoJob implements Job<Command> {
  readonly #isCamera: boolean;
  readonly #parent: Parent<Report>;
  readonly #renditions: Renditions;
  readonly #gate: RateGate;
  readonly #stills: StillRequests;
  readonly #stillMaker: StillMaker;
  readonly #stallWatch: StallWatch;
  readonly #input: VideoInput;
  readonly #dropReasons = new Set<string>();
  /** Why the newest buffer was unusable. It is unset after a good frame. */
  #dropReason: string | undefined;
  #tuning: Tuning;

  constructor(settings: VideoSettings, parent: Parent<Report>, clock: Clock) {
    const counters = new Counters(settings.counters);
    this.#isCamera = settings.producer.isCamera;
    this.#parent = parent;
    this.#tuning = settings.tuning;
    this.#input = new VideoInput(settings, counters, {
      onFrame: (frame, format) => this.#onFrame(frame, format),
      onDropped: (reason) => this.#onDropped(reason),
      onError: parent.fail,
      editor: { onTick: () => this.#onTick(), onError: (cause) => parent.report({ type: 'edit-error', cause }) },
    });
    this.#renditions = new Renditions(settings, parent, counters, clock);
    const ownKeyframes = new OwnKeyframeWatch((state) => parent.report({ type: 'own-keyframes', state }));
    this.#gate = new RateGate(clock, (frame) => {
      ownKeyframes.onFrame(frame, this.#tuning.bitrate === undefined);
      this.#renditions.show(frame);
    });
    this.#gate.start(settings.tuning.maxFps);
    this.#stallWatch = new StallWatch(clock, (silentMs) => this.#onStall(silentMs));
    this.#stillMaker = new StillMaker(counters, new RenditionFaults(clock, parent.report));
    this.#stills = new StillRequests({
      clock,
      mustSettle: settings.producer.hardware !== undefined,
      currentFrame: () => (this.#stallWatch.isOverdue ? undefined : this.#gate.newest),
      send: (wish, frame) => this.#sendStill(wish, frame),
    });
  }

  handle(command: Command): void {
    switch (command.type) {
      case 'keyframe':
        this.#renditions.requestKeyframe(command.spec);
        break;
      case 'repeat':
        this.#renditions.repeat(command.spec);
        break;
      case 'stop':
        this.#renditions.stop(command.spec);
        break;
      case 'pause':
      case 'resume':
        this.#renditions.setPaused(command.spec, command.type === 'pause');
        break;
      case 'still':
        this.#stills.add(command.wish);
        break;
      case 'no-still':
        this.#stills.remove(command.spec);
        break;
      case 'tune':
        this.#tune(command);
    }
  }

  close(): void {
    this.#gate.close();
    this.#input.close();
    this.#stallWatch.close();
    this.#stills.close();
    this.#stillMaker.close();
    this.#renditions.close();
  }

  /** Every frame that was made with the old settings is dropped here, before anything else can be sent. */
  #tune({ tuning, hasNewMasks }: Command & { type: 'tune' }): void {
    const { newest } = this.#gate;
    this.#tuning = tuning;
    this.#input.tune(tuning);
    this.#gate.start(tuning.maxFps);
    this.#renditions.tune(tuning);
    if (hasNewMasks) {
      this.#renditions.startOver();
      this.#parent.report({ type: 'masked' });
    }
    this.#redraw(newest);
  }

  #onTick(): void {
    const { newest } = this.#gate;
    if (newest && (newest.isVariableRate || newest.declaredIntervalMs > TICK_MS)) this.#redraw(newest);
  }

  #redraw(newest: Frame | undefined): void {
    const frame = newest && this.#input.recompose(newest);
    if (frame) this.#gate.offer({ ...frame, timeUs: nowUs() });
  }

  #onFrame(frame: Frame, { format, width, height }: Negotiated): void {
    if (!this.#gate.newest) this.#parent.report({ type: 'live', format: { format, width, height } });
    this.#dropReason = undefined;
    if (this.#isCamera && !frame.isVariableRate) this.#stallWatch.onFrame(frame.declaredIntervalMs);
    else this.#stallWatch.close();
    this.#gate.offer(frame);
    // An H.264 camera that is kept on is decoded as it goes, so that a snapshot has no backlog to wait for.
    if (this.#tuning.keepOn) frame.catchUp?.();
    this.#stills.onFrame(frame);
  }

  #onDropped(reason: string): void {
    this.#dropReason = reason;
    if (this.#dropReasons.has(reason) || this.#dropReasons.size >= MAX_DROP_REASONS) return;
    this.#dropReasons.add(reason);
    this.#parent.report({ type: 'dropped', reason });
  }

  #onStall(silentMs: number): void {
    this.#gate.close();
    this.#renditions.forgetFrame();
    const why = this.#dropReason ? ` (${this.#dropReason})` : '';
    const cause = `it has stalled: no usable frame came for ${Math.round(silentMs / 1000)} s${why}`;
    this.#parent.report({ type: 'stalled', cause });
  }

  #sendStill(wish: StillWish, source: Frame): void {
    const frame = this.#stillMaker.make(wish.spec, source);
    this.#parent.report({ type: 'still', wish, timeUs: source.timeUs, frame }, frame && [frame.data.buffer]);
  }
}
