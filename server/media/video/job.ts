import { nowUs } from '../../clock.ts';
import type { Job, Parent } from '../../thread.ts';
import { Counters } from '../counters.ts';
import {
  type Command,
  isH264,
  isPixels,
  isSound,
  keyOf,
  type PixelOutput,
  type RenditionId,
  type Report,
  type VideoOutput,
  type VideoSettings,
} from '../messages.ts';
import { Outbox } from '../outbox.ts';
import { toPixels } from './convert.ts';
import { type Frame, VideoInput } from './input.ts';
import { Rendition } from './rendition.ts';

const MAX_BACKLOG = 8;
const MAX_DROP_REASONS = 16;
/** A still picture is encoded again at this interval: it sharpens, and players do not take the silence for loss. */
const REPEAT_MS = 250;

/** A video worker's job: keeps the newest frame, and renders it once for each output in use. */
export class VideoJob implements Job<Command> {
  readonly #settings: VideoSettings;
  readonly #parent: Parent<Report>;
  readonly #outbox: Outbox;
  readonly #counters: Counters;
  readonly #input: VideoInput;
  readonly #renditions = new Map<string, Rendition>();
  readonly #dropReasons = new Set<string>();
  /** Those that are owed the kept frame. */
  readonly #due = new WeakSet<Rendition>();
  readonly #repeater = setTimeout(
    () => this.#schedule([...this.#renditions.values()].filter(({ id }) => !isPixels(id.output))),
    REPEAT_MS,
  );
  #pending: NodeJS.Immediate | undefined;
  #frame: Frame | undefined;
  #isFresh = false;

  constructor(settings: VideoSettings, parent: Parent<Report>) {
    this.#settings = settings;
    this.#parent = parent;
    this.#outbox = new Outbox(parent, settings.backlog, MAX_BACKLOG);
    this.#counters = new Counters(settings.counters);
    this.#input = new VideoInput(settings, this.#counters, {
      onFrame: (frame) => this.#onFrame(frame),
      onDropped: (reason) => {
        if (this.#dropReasons.has(reason) || this.#dropReasons.size >= MAX_DROP_REASONS) return;
        this.#dropReasons.add(reason);
        parent.report({ type: 'dropped', reason });
      },
      onError: parent.fail,
    });
  }

  handle(command: Command): void {
    if (!('output' in command) || isSound(command.output)) return;
    if (command.type === 'still') {
      this.#sendStill(command.output);
    } else if (command.type === 'keyframe') {
      const rendition = this.#renditionOf({ output: command.output, rung: command.rung });
      rendition.wantsKeyframe = true;
      this.#schedule([rendition]);
    } else {
      this.#renditions.get(keyOf(command))?.close();
      this.#renditions.delete(keyOf(command));
    }
  }

  close(): void {
    clearTimeout(this.#repeater);
    clearImmediate(this.#pending);
    this.#input.close();
    for (const rendition of this.#renditions.values()) rendition.close();
  }

  #renditionOf(id: RenditionId<VideoOutput>): Rendition {
    const rendition =
      this.#renditions.get(keyOf(id)) ??
      new Rendition(
        id,
        this.#settings,
        (name, rejected) => {
          if (isH264(id.output) && id.rung === 0) this.#parent.report({ type: 'encoder', name, rejected });
        },
        this.#counters,
      );
    this.#renditions.set(keyOf(id), rendition);
    return rendition;
  }

  #sendStill(output: PixelOutput): void {
    const picture = this.#frame?.picture();
    const frame = picture && { ...toPixels(picture, output), timeUs: this.#frame?.timeUs ?? 0 };
    this.#parent.report({ type: 'still', output, frame }, frame && [frame.data.buffer]);
  }

  #onFrame(frame: Frame): void {
    if (!this.#frame) this.#parent.report({ type: 'live' });
    if (this.#isFresh && [...this.#renditions.values()].some(({ isPassing }) => !isPassing))
      this.#counters.add('framesSkipped');
    this.#frame = frame;
    this.#isFresh = true;
    // Without its coded form, a frame takes a rendition out of passthrough until the camera's next keyframe.
    const passable = this.#outbox.isFull ? { ...frame, coded: undefined } : frame;
    for (const rendition of this.#renditions.values()) this.#outbox.post(rendition.id, rendition.pass(passable));
    this.#schedule(this.#renditions.values());
  }

  /** Deferred by one turn of the loop, so that of several frames that have queued up only the newest is encoded. */
  #schedule(renditions: Iterable<Rendition>): void {
    for (const rendition of renditions) this.#due.add(rendition);
    this.#pending ??= setImmediate(() => {
      this.#pending = undefined;
      this.#render();
    });
  }

  #render(): void {
    if (!this.#frame) return;
    const frame = this.#isFresh ? this.#frame : { ...this.#frame, timeUs: nowUs() };
    if (this.#isFresh && this.#outbox.isFull) this.#counters.add('framesSkipped');
    this.#isFresh = false;
    if (this.#renditions.size > 0) this.#repeater.refresh();
    if (this.#outbox.isFull) return;
    // Viewers on good links do not wait for the smaller pictures to be made.
    for (const rendition of [...this.#renditions.values()].sort((a, b) => a.id.rung - b.id.rung)) {
      if (this.#due.delete(rendition) && !rendition.isPassing) this.#outbox.post(rendition.id, rendition.render(frame));
    }
  }
}
