import { type Clock, nowUs } from '../../base/clock.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import type { StillWish } from '../../engine/messages.ts';
import { FrameLimit } from '../../engine/video/frame-limit.ts';
import type { Consumer } from '../../hub/consumer.ts';
import type { Sink } from './live-stream.ts';
import type { Packager } from './packager.ts';

export interface PullOptions {
  consumer: Consumer;
  sourceId: string;
  spec: StillWish['spec'];
  packager: Packager;
  sink: Sink;
  clock: Clock;
}

/**
 * Sends one picture for each that the reader asks for, until its consumer closes. The picture is converted only then, so
 * it is the newest, and none waits in a socket's buffer.
 */
export class PulledPictures {
  readonly #options: PullOptions;
  readonly #spec: StillWish['spec'];
  readonly #limit: FrameLimit | undefined;
  readonly #closed = new AbortController();
  /** How many pictures the reader has asked for and not got. */
  #owed = 0;
  #lastUs = 0;

  /** Throws a Refusal if the source has too many renditions. */
  constructor(options: PullOptions) {
    const { consumer, sourceId, spec } = options;
    const { maxFps, ...ofEachPicture } = spec;
    this.#options = options;
    this.#spec = ofEachPicture;
    this.#limit = maxFps ? new FrameLimit(maxFps, 0) : undefined;
    consumer.claim(sourceId, this.#spec);
    consumer.onClose(() => this.#closed.abort());
  }

  ask(): void {
    if (this.#owed++ > 0) return;
    this.#serve().catch((error) => this.#closed.signal.aborted || this.#options.sink.abort(error));
  }

  async #serve(): Promise<void> {
    const { consumer, sourceId } = this.#options;
    const waiting = { signal: this.#closed.signal, isPatient: true };
    for (; this.#owed > 0; this.#owed--) {
      await this.#awaitTurn();
      const wish = { spec: this.#spec, afterUs: this.#lastUs };
      await consumer.still(sourceId, wish, waiting).then((frame) => this.#send(frame));
    }
  }

  /** Keeps to `fps`. The wait comes before the picture is taken, so it does not make the picture older. */
  async #awaitTurn(): Promise<void> {
    const waitMs = this.#limit?.waitMs(nowUs() / 1000) ?? 0;
    if (waitMs > 0) await new Promise<void>((resolve) => this.#options.clock.after(waitMs, resolve));
    this.#limit?.count(nowUs() / 1000);
  }

  /** Resolves once the kernel has the picture, and does not hold the frame until then. */
  async #send(frame: MediaFrame): Promise<unknown> {
    const { consumer, packager, sink } = this.#options;
    const { codec } = this.#spec;
    const messages = await packager.pack(codec, frame, false);
    this.#lastUs = frame.timeUs;
    consumer.sent.add(codec, frame);
    return Promise.all(messages.map((message) => new Promise<void>((resolve) => sink.write(message, resolve))));
  }
}
