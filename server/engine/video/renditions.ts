import { type Clock, nowUs } from '../../base/clock.ts';
import type { Parent } from '../../base/thread.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import { MAX_SCREEN_FPS } from '../../codecs/limits.ts';
import { isCustom, type RenditionSpec, renditionKey } from '../../codecs/rendition-spec.ts';
import { hasDeltaFrames, isAudioCodec, isPixelFormat } from '../../codecs/table.ts';
import type { Tuning } from '../../sources/target.ts';
import type { Counters } from '../counters.ts';
import { FrameQueue } from '../frame-queue.ts';
import type { EncodingSettings, Report, VideoSettings } from '../messages.ts';
import { RenditionFaults } from '../rendition-faults.ts';
import { FrameLimit } from './frame-limit.ts';
import type { Frame } from './input.ts';
import type { HalfSizeCheck } from './picture.ts';
import { Rendition } from './rendition.ts';
import { type Repeat, RepeatTimers } from './repeat-timers.ts';

const MAX_BACKLOG = 8;
/** From this rate on, a keyframe waits for the camera's next picture. One in between would make its pace uneven. */
const PACED_FPS = 8;
/** A rendition that is asked for within so many frames of an H.264 camera's start still gets them all. */
const MAX_OPENING_FRAMES = 6;

/** Keeps the newest frame, and renders it once for each rendition in use. */
export class Renditions {
  readonly #encoding: EncodingSettings;
  readonly #parent: Parent<Report>;
  readonly #counters: Counters;
  readonly #clock: Clock;
  readonly #queue: FrameQueue;
  readonly #faults: RenditionFaults;
  readonly #limit: FrameLimit | undefined;
  readonly #byKey = new Map<string, Rendition>();
  /** The renditions that have yet to render the kept frame. */
  readonly #due = new WeakSet<Rendition>();
  /** The renditions of whole pictures that have not had the kept frame, as when they were paused. */
  readonly #unserved = new WeakSet<Rendition>();
  readonly #repeats = new RepeatTimers((repeat) => this.#onRepeatDue(repeat));
  /** How often the picture has been repeated quickly since it changed, or since a keyframe was asked for. */
  #quickRepeats = 0;
  #pending: { close(): void } | undefined;
  #kept: { frame: Frame; ageUs: number; isFresh: boolean } | undefined;
  /**
   * An H.264 camera's first frames. Renditions are asked for only once frames flow, so without these, every start would
   * be encoded until the camera's second keyframe.
   */
  #opening: Frame[] | undefined = [];

  constructor(settings: VideoSettings, parent: Parent<Report>, counters: Counters, clock: Clock) {
    this.#encoding = { encoder: settings.encoder, bitrate: settings.tuning.bitrate };
    this.#repeats.keepTo(settings.tuning.maxFps);
    this.#parent = parent;
    this.#counters = counters;
    this.#clock = clock;
    this.#queue = new FrameQueue(parent, settings.backlog, MAX_BACKLOG);
    this.#faults = new RenditionFaults(clock, parent.report);
    this.#limit = settings.producer.isCamera ? undefined : new FrameLimit(MAX_SCREEN_FPS);
  }

  /** Makes the rendition's next frame a keyframe. This also starts a rendition that is not running. */
  requestKeyframe(spec: RenditionSpec): void {
    const { codec } = spec;
    if (isAudioCodec(codec)) return;
    const onChosen = (name: string, rejected: string[]) => {
      // A source's `encoder` in the API names the encoder of its full H.264 picture.
      if (codec === 'h264' && !spec.index && !spec.fullChroma && !isCustom(spec))
        this.#parent.report({ type: 'encoder', name, rejected });
    };
    const running = this.#byKey.get(renditionKey(spec));
    const rendition = running ?? new Rendition({ ...spec, codec }, this.#encoding, onChosen, this.#counters);
    this.#byKey.set(rendition.key, rendition);
    rendition.wantsKeyframe = true;
    if (!running) for (const frame of this.#opening ?? []) this.#post(rendition, () => rendition.pass(frame));
    this.#quickRepeats = 0;
    const frame = this.#kept?.frame;
    // The repeat serves if the camera is slower than it says.
    if (frame && !frame.isVariableRate && frame.frameRate >= PACED_FPS) this.#repeats.restart('quick');
    else this.#schedule([rendition]);
  }

  repeat(spec: RenditionSpec): void {
    const rendition = this.#byKey.get(renditionKey(spec));
    if (rendition && this.#repeats.allowsRequests) this.#schedule([rendition]);
  }

  setPaused(spec: RenditionSpec, isPaused: boolean): void {
    const rendition = this.#byKey.get(renditionKey(spec));
    if (!rendition) return;
    rendition.isPaused = isPaused;
    if (!isPaused && this.#unserved.has(rendition) && !rendition.isPassing) this.#schedule([rendition]);
  }

  stop(spec: RenditionSpec): void {
    this.#byKey.get(renditionKey(spec))?.close();
    this.#byKey.delete(renditionKey(spec));
    this.#faults.forget(spec);
  }

  /** Takes the user's new settings, and drops the kept frame, which was made with the old ones. */
  tune({ bitrate, maxFps }: Tuning): void {
    this.#encoding.bitrate = bitrate;
    this.#repeats.keepTo(maxFps);
    this.forgetFrame();
  }

  /** Has every rendition begin anew, so that no later frame builds on an earlier picture. */
  startOver(): void {
    for (const rendition of this.#all) rendition.startOver();
  }

  show(frame: Frame): void {
    const all = this.#all;
    if (this.#kept?.isFresh && all.some(({ isPassing }) => !isPassing)) this.#counters.add('framesSkipped');
    this.#kept = { frame, ageUs: nowUs() - frame.timeUs, isFresh: true };
    this.#quickRepeats = 0;
    this.#noteOpening(frame);
    for (const rendition of all) if (!hasDeltaFrames(rendition.spec.codec)) this.#unserved.add(rendition);
    // A frame that has to wait cannot pass through. Its renditions then encode until the camera's next keyframe.
    const mustWait = this.#queue.isFull || (this.#limit && frame.coded && !hasDeltaFrames(frame.coded.codec));
    const passable = mustWait ? { ...frame, coded: undefined } : frame;
    for (const rendition of all) this.#post(rendition, () => rendition.pass(passable));
    if (this.#limit || !all.every(({ isPassing }) => isPassing)) {
      this.#schedule(all);
      return;
    }
    // A camera whose frames all pass through needs no second turn of the event loop, and no repeats.
    this.#kept.isFresh = false;
    this.#repeats.close();
  }

  /** Drops the kept frame, so that nothing goes out until the next one, not even a repeat. */
  forgetFrame(): void {
    this.#kept = undefined;
    this.#opening = undefined;
  }

  close(): void {
    this.#repeats.close();
    this.#pending?.close();
    for (const rendition of this.#all) rendition.close();
  }

  get #all(): Rendition[] {
    return [...this.#byKey.values()];
  }

  /** Raw pixels are not repeated, because they neither sharpen nor feed a player. */
  get #repeatable(): Rendition[] {
    return this.#all.filter(({ spec }) => !isPixelFormat(spec.codec));
  }

  #noteOpening(frame: Frame): void {
    const isOwn = frame.coded !== undefined && hasDeltaFrames(frame.coded.codec);
    if (isOwn && this.#opening && this.#opening.length < MAX_OPENING_FRAMES) this.#opening.push(frame);
    else this.#opening = undefined;
  }

  #onRepeatDue(repeat: Repeat): void {
    if (repeat === 'sharpen') {
      const blurred = this.#all.filter(({ canSharpen }) => canSharpen);
      if (blurred.length > 0) this.#schedule(blurred);
      return;
    }
    if (repeat === 'quick') this.#quickRepeats++;
    const wantsQuickOnes = this.#repeatable.some(({ quickRepeats }) => quickRepeats >= this.#quickRepeats);
    // A screen's last change may have come too soon for a rendition's `maxFps`.
    const owed = this.#all.filter((each) => this.#unserved.has(each) && !each.isPaused && !each.isPassing);
    if (repeat === 'slow' || wantsQuickOnes) this.#schedule(this.#repeatable);
    else if (owed.length > 0) this.#schedule(owed);
  }

  /** Renders in a later turn of the event loop. If several frames have queued up, only the newest is then encoded. */
  #schedule(renditions: Rendition[]): void {
    for (const rendition of renditions) this.#due.add(rendition);
    if (this.#pending) return;
    const render = () => {
      this.#pending = undefined;
      this.#render();
    };
    const waitMs = this.#limit?.waitMs(this.#clock.nowMs()) ?? 0;
    const immediate = waitMs > 0 ? undefined : setImmediate(render);
    this.#pending = immediate ? { close: () => clearImmediate(immediate) } : this.#clock.after(waitMs, render);
  }

  #render(): void {
    const kept = this.#kept;
    if (!kept) return;
    const isWanted = ({ isPassing, isPaused, wantsKeyframe }: Rendition) => !isPassing && (!isPaused || wantsKeyframe);
    const rendering = this.#all.filter((rendition) => this.#due.has(rendition) && isWanted(rendition));
    if (rendering.length > 0 && kept.frame.catchUp?.() === false) {
      this.#schedule([]);
      return;
    }
    const frame = kept.isFresh ? kept.frame : { ...kept.frame, timeUs: nowUs() - kept.ageUs };
    if (kept.isFresh && this.#queue.isFull) this.#counters.add('framesSkipped');
    if (kept.isFresh) this.#limit?.count(this.#clock.nowMs());
    // While one rendition is being sharpened, the others still need their repeats.
    const isForAll = kept.isFresh || this.#repeatable.every((each) => this.#due.has(each));
    if (this.#byKey.size > 0 && isForAll) this.#repeats.restart('slow');
    if (this.#byKey.size > 0 && (isForAll || rendering.some(({ wantsKeyframe }) => wantsKeyframe))) {
      this.#repeats.restart('quick');
    }
    kept.isFresh = false;
    if (this.#queue.isFull) return;
    const isHalfEnough: HalfSizeCheck = (full) => rendering.every((rendition) => rendition.isHalfEnough(full));
    // The full picture goes first, so that viewers on good networks do not wait for the smaller ones.
    for (const rendition of this.#all.sort((a, b) => a.index - b.index)) {
      if (!rendition.isReadyAt(frame.timeUs)) continue;
      this.#due.delete(rendition);
      // A picture that is late, and no repeat, keeps its capture time.
      const timed = this.#unserved.delete(rendition) ? kept.frame : frame;
      if (rendering.includes(rendition)) this.#post(rendition, () => rendition.render(timed, isHalfEnough));
    }
    if (this.#all.some(({ canSharpen }) => canSharpen)) this.#repeats.restart('sharpen');
  }

  #post(rendition: Rendition, make: () => MediaFrame[]): void {
    const frames = this.#faults.attempt(rendition.spec, make, () => rendition.close());
    this.#queue.post(rendition.key, frames);
  }
}
