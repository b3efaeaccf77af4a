import { nowUs } from '../../clock.ts';
import type { Job, Parent } from '../../thread.ts';
import type { CaptureSettings, Codec, Command, Report } from '../messages.ts';
import { toRgb } from './convert.ts';
import { Rendition } from './rendition.ts';
import { type Frame, VideoCapture } from './video-capture.ts';

/** While the main thread is this far behind, frames are skipped before they are encoded. */
const MAX_BACKLOG = 8;
/** A still picture is sent again at this interval: it sharpens, and browsers do not take the silence for loss. */
const REPEAT_MS = 250;

/** A capture worker's job: keeps the newest frame, and encodes it once for each rendition in use. */
export class VideoJob implements Job<Command> {
  readonly #parent: Parent<Report>;
  readonly #backlog: Int32Array;
  readonly #capture: VideoCapture;
  readonly #renditions = new Map<Codec, Rendition>();
  readonly #dropReasons = new Set<string>();
  readonly #repeater = setTimeout(() => this.#schedule(), REPEAT_MS);
  #pending: NodeJS.Immediate | undefined;
  #frame: Frame | undefined;
  #isFresh = false;

  constructor(settings: CaptureSettings, parent: Parent<Report>) {
    this.#parent = parent;
    this.#backlog = settings.backlog;
    this.#capture = new VideoCapture(settings, {
      onFrame: (frame) => {
        if (!this.#frame) parent.report({ type: 'live' });
        this.#frame = frame;
        this.#isFresh = true;
        this.#schedule();
      },
      onDropped: (reason) => {
        if (!this.#dropReasons.has(reason)) parent.report({ type: 'dropped', reason });
        this.#dropReasons.add(reason);
      },
      onError: parent.fail,
    });
  }

  handle(command: Command): void {
    if (command.type === 'keyframe') {
      const rendition = this.#renditions.get(command.codec) ?? new Rendition(command.codec);
      this.#renditions.set(command.codec, rendition);
      rendition.wantsKeyframe = true;
      this.#schedule();
    } else if (command.type === 'stop') {
      this.#renditions.get(command.codec)?.close();
      this.#renditions.delete(command.codec);
    } else if (this.#frame) {
      const picture = toRgb(this.#frame.picture);
      this.#parent.report({ type: 'picture', picture }, [picture.data.buffer]);
    }
  }

  close(): void {
    clearTimeout(this.#repeater);
    clearImmediate(this.#pending);
    this.#capture.close();
    for (const rendition of this.#renditions.values()) rendition.close();
  }

  /** Deferred by one turn of the loop, so that of several frames that have queued up only the newest is encoded. */
  #schedule(): void {
    this.#pending ??= setImmediate(() => {
      this.#pending = undefined;
      this.#encode();
    });
  }

  #encode(): void {
    if (!this.#frame) return;
    const input = this.#isFresh ? this.#frame : { ...this.#frame, timeUs: nowUs() };
    this.#isFresh = false;
    if (this.#renditions.size > 0) this.#repeater.refresh();
    if (Atomics.load(this.#backlog, 0) >= MAX_BACKLOG) return;
    for (const [codec, rendition] of this.#renditions) {
      for (const frame of rendition.encode(input)) {
        Atomics.add(this.#backlog, 0, 1);
        this.#parent.report({ type: 'frame', codec, frame }, [frame.data.buffer]);
      }
    }
  }
}
