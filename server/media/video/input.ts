import type { Stream } from '../../../native/stream.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import { nowUs } from '../../clock.ts';
import { decodePod } from '../../pipewire/pod-decode.ts';
import type { Counters } from '../counters.ts';
import { openInputStream } from '../input-stream.ts';
import type { VideoSettings } from '../messages.ts';
import { metaOf, UnusableBuffer } from './buffer-layout.ts';
import { type Negotiated, offerFor, readFormat } from './negotiation.ts';
import type { Picture } from './picture.ts';
import { type Coded, openReader, type Reader, type Reading } from './readers.ts';
import { Scene } from './scene.ts';

/** A producer's timestamp that is older than this, or in the future, is on some other clock. */
const MAX_CAPTURE_AGE_US = 500_000;

/** How long a still source may take over its first frame before it is started again. */
const RESTART_MS = 700;

/** Valid until the next one. */
export interface Frame extends Pick<Negotiated, 'frameRate' | 'isSporadic'> {
  readonly timeUs: number;
  /** The camera's own compressed frame, if it shows exactly what `picture` does. */
  readonly coded?: Coded;
  /** Does its work on the first call, and none if nobody calls. */
  picture(): Picture | undefined;
}

export interface InputListener {
  onFrame(frame: Frame): void;
  onDropped(reason: string): void;
  onError(error: Error): void;
}

function captureTimeOf(buffer: StreamBuffer): number {
  const now = nowUs();
  const stated = Number((metaOf(buffer, 'Header')?.getBigInt64(8, true) ?? 0n) / 1000n);
  return stated <= now && now - stated < MAX_CAPTURE_AGE_US ? stated : now;
}

/** A PipeWire input stream that turns one node's buffers into frames. */
export class VideoInput {
  readonly #stream: Stream;
  readonly #listener: InputListener;
  readonly #counters: Counters;
  readonly #scene = new Scene();
  #restartTimer: NodeJS.Timeout | undefined;
  #source: { reader: Reader; format: Negotiated } | undefined;
  #last: { reading: Reading; transform: number } | undefined;

  constructor(settings: VideoSettings, counters: Counters, listener: InputListener) {
    this.#counters = counters;
    this.#listener = listener;
    this.#stream = openInputStream(settings, {
      properties: { 'media.type': 'Video' },
      params: offerFor(settings.mode),
      onFormat: (bytes) => {
        const format = readFormat(decodePod(bytes), settings.isV4l2);
        this.#source?.reader.close?.();
        this.#source = { reader: openReader(format), format };
      },
      onProcess: () => {
        const { driverId } = settings;
        if (driverId !== undefined && this.#stream.driverId !== driverId) {
          throw new Error('another node drives the capture, so its frames may not be from the source');
        }
        while (this.#stream.withBuffer((buffer) => this.#take(buffer)));
      },
      onStreaming: (streaming) => {
        if (streaming && settings.mode.rate.num === 0) this.#awaitFirstFrame();
      },
      onError: (error) => listener.onError(error),
    });
  }

  close(): void {
    clearTimeout(this.#restartTimer);
    this.#stream.close();
    this.#source?.reader.close?.();
  }

  /** A screen sends one frame as it starts, and PipeWire may start it a moment before us. A restart brings another. */
  #awaitFirstFrame(): void {
    clearTimeout(this.#restartTimer);
    this.#restartTimer = setTimeout(() => {
      if (this.#last) return;
      this.#stream.setActive(false);
      this.#restartTimer = setTimeout(() => this.#stream.setActive(true), RESTART_MS / 10);
    }, RESTART_MS);
  }

  #take(buffer: StreamBuffer): void {
    if (!this.#source) return;
    const { reader } = this.#source;
    this.#counters.add('framesIn');
    const cursor = metaOf(buffer, 'Cursor');
    if (cursor) this.#scene.cursor.update(cursor);
    const isCursorOnly = cursor !== undefined && buffer.blocks[0]?.chunk[1] === 0;
    try {
      if (!isCursorOnly) {
        const transform = (metaOf(buffer, 'VideoTransform')?.getUint32(0, true) ?? 0) & 7;
        this.#last = { reading: this.#counters.time('convertMs', () => reader.read(buffer)), transform };
      }
    } catch (error) {
      if (!(error instanceof UnusableBuffer)) throw error;
      this.#counters.add('framesUnusable');
      this.#listener.onDropped(error.message);
      return;
    }
    if (!this.#last) return;

    const { reading, transform } = this.#last;
    let composed: Picture | undefined;
    this.#listener.onFrame({
      frameRate: this.#source.format.frameRate,
      isSporadic: this.#source.format.isSporadic,
      timeUs: captureTimeOf(buffer),
      coded: isCursorOnly || transform || this.#scene.cursor.isVisible ? undefined : reading.coded,
      picture: () => {
        const pixels = composed ? undefined : reading.pixels();
        if (pixels) composed = this.#scene.compose(pixels.picture, pixels.crop, transform);
        return composed;
      },
    });
  }
}
