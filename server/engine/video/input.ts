import { isDeepStrictEqual } from 'node:util';
import type { Stream } from '../../../native/stream.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import { nowUs } from '../../base/clock.ts';
import { MAX_SCREEN_FPS } from '../../codecs/limits.ts';
import { decodePod } from '../../pipewire/pod-decode.ts';
import type { Tuning } from '../../sources/target.ts';
import type { Counters } from '../counters.ts';
import { openInputStream } from '../input-stream.ts';
import type { VideoSettings } from '../messages.ts';
import { CaptureTimes } from './capture-times.ts';
import { type Captured, type Composed, Composer } from './composer.ts';
import type { EditorListener } from './edits/picture-editor.ts';
import { FrameRate } from './frame-rate.ts';
import { isVariableRate, type Negotiated, offerFor, readFormat } from './negotiation.ts';
import { hasNoPicture, metaOf, UnusableBuffer } from './readers/buffer-layout.ts';
import { openReader } from './readers/open-reader.ts';
import type { Reader, ReadOptions } from './readers/reader.ts';

/** A variable-rate source that sends no first frame within this time is started again. */
const RESTART_MS = 700;
/** Once a screen has stood still for this long, its last buffer is compared whole. That mends any wrong damage. */
const SETTLE_MS = 100;

/**
 * These properties have PipeWire's own timer drive the stream, at 94 cycles a second. They are for a producer that is
 * no driver itself, and so gives at most one frame in each cycle. Older PipeWire would pick any driver that runs, even
 * a slow camera.
 */
const FOLLOWER_PACE = { 'node.group': 'pipewire.dummy', 'node.latency': '512/48000' };

/** One frame from the source. It is valid until the next frame comes. */
export interface Frame extends Composed, Pick<Negotiated, 'declaredIntervalMs' | 'isVariableRate'> {
  /** The rate to encode for. It is the declared one, unless more frames come than that. */
  readonly frameRate: number;
  readonly timeUs: number;
}

export interface InputListener {
  onFrame(frame: Frame, format: Negotiated): void;
  onDropped(reason: string): void;
  readonly editor: EditorListener;
  onError(error: Error): void;
}

interface Agreement {
  readonly reader: Reader;
  readonly format: Negotiated;
  readonly realRate: FrameRate;
}

const statedTimeUs = (buffer: StreamBuffer) => Number((metaOf(buffer, 'Header')?.getBigInt64(8, true) ?? 0n) / 1000n);

/** A PipeWire input stream that turns one node's buffers into frames. */
export class VideoInput {
  readonly #settings: VideoSettings;
  readonly #stream: Stream;
  readonly #listener: InputListener;
  readonly #counters: Counters;
  readonly #composer: Composer;
  readonly #times = new CaptureTimes();
  #restartTimer: NodeJS.Timeout | undefined;
  #settleTimer: NodeJS.Timeout | undefined;
  #agreement: Agreement | undefined;
  #last: Captured | undefined;

  constructor(settings: VideoSettings, counters: Counters, listener: InputListener) {
    this.#settings = settings;
    this.#counters = counters;
    this.#listener = listener;
    this.#composer = new Composer(settings, listener.editor);
    const pace = settings.producer.isDriver ? {} : FOLLOWER_PACE;
    this.#stream = openInputStream(settings, {
      properties: { 'media.type': 'Video', ...pace },
      params: offerFor(settings),
      onFormat: (bytes) => {
        const format = readFormat(decodePod(bytes), settings);
        this.#agreement?.reader.close?.();
        this.#stream.release();
        this.#agreement = { reader: openReader(format), format, realRate: new FrameRate(format.frameRate) };
      },
      onProcess: () => {
        const { driverId } = settings;
        if (driverId !== undefined && this.#stream.driverId !== driverId) {
          throw new Error('another node drives the capture, so its frames may not be from the source');
        }
        while (this.#stream.withBuffer((buffer) => this.#agreement && this.#take(buffer, this.#agreement)));
      },
      onStreaming: (streaming) => {
        if (streaming && isVariableRate(settings)) this.#awaitFirstFrame();
      },
      onError: (error) => listener.onError(error),
    });
  }

  /** Takes the user's new settings. The newest frame must then be replaced by what `recompose` makes of it. */
  tune(tuning: Tuning): void {
    this.#composer.tune(tuning);
  }

  /** Returns the newest frame as it looks now. */
  recompose(newest: Frame): Frame | undefined {
    return this.#last && { ...newest, ...this.#composer.compose(this.#last), coded: undefined };
  }

  close(): void {
    this.#composer.close();
    clearTimeout(this.#restartTimer);
    clearTimeout(this.#settleTimer);
    this.#stream.close();
    this.#agreement?.reader.close?.();
  }

  /**
   * Restarts the stream if no first frame comes. A still screen sends just one frame as it starts, which we miss if
   * PipeWire starts it a moment before us.
   */
  #awaitFirstFrame(): void {
    clearTimeout(this.#restartTimer);
    this.#restartTimer = setTimeout(() => {
      if (this.#last) return;
      this.#stream.setActive(false);
      this.#restartTimer = setTimeout(() => this.#stream.setActive(true), RESTART_MS / 10);
    }, RESTART_MS);
  }

  #take(buffer: StreamBuffer, agreement: Agreement): void {
    this.#counters.add('framesIn');
    const cursor = metaOf(buffer, 'Cursor');
    if (cursor) this.#composer.cursor.update(cursor);
    // A screen sends a buffer without a picture when only its cursor moves. From a camera, such a buffer must not pass
    // the last picture off as new.
    const isCursorOnly =
      cursor !== undefined && hasNoPicture(buffer) && !this.#isPacedCamera(agreement) && !!this.#last;
    if (!isCursorOnly) {
      if (!this.#read(buffer, agreement, { mayTrustDamage: this.#stream.canHold })) return;
      if (this.#last?.reading.isProvisional) this.#holdUntilStill();
      else this.#stream.release();
    }
    const timeUs = this.#times.timeOf(statedTimeUs(buffer), nowUs());
    agreement.realRate.add(timeUs);
    this.#emit(agreement, timeUs, isCursorOnly);
  }

  #holdUntilStill(): void {
    this.#stream.hold();
    this.#settleTimer ??= setTimeout(() => this.#stream.release((buffer) => this.#settle(buffer)), SETTLE_MS);
    this.#settleTimer.refresh();
  }

  /** Reads the last buffer again, whole. If its damage had left a change out, that change is a new frame. */
  #settle(buffer: StreamBuffer): void {
    const versions = () => this.#last?.reading.pixels()?.picture.versions;
    const before = versions();
    if (!this.#agreement || !this.#read(buffer, this.#agreement, {})) return;
    if (!isDeepStrictEqual(before, versions())) this.#emit(this.#agreement, nowUs(), false);
  }

  #emit({ format, realRate }: Agreement, timeUs: number, isCursorOnly: boolean): void {
    if (!this.#last) return;
    const mostFps = this.#settings.producer.isCamera ? Number.POSITIVE_INFINITY : MAX_SCREEN_FPS;
    const { picture, catchUp, coded } = this.#composer.compose(this.#last);
    const frame = {
      picture,
      catchUp,
      frameRate: Math.min(realRate.ceiling, mostFps),
      declaredIntervalMs: format.declaredIntervalMs,
      isVariableRate: format.isVariableRate,
      timeUs,
      coded: isCursorOnly ? undefined : coded,
    };
    this.#listener.onFrame(frame, format);
  }

  #isPacedCamera({ format }: Agreement): boolean {
    return this.#settings.producer.isCamera && !format.isVariableRate;
  }

  /** Reads a buffer, and returns whether it gave a new picture. */
  #read(buffer: StreamBuffer, { reader, format }: Agreement, options: ReadOptions): boolean {
    try {
      const transform = (metaOf(buffer, 'VideoTransform')?.getUint32(0, true) ?? 0) & 7;
      const reading = this.#counters.time('convertMs', () => reader.read(buffer, options));
      if (reading) this.#last = { reading, transform, format };
      return reading !== undefined;
    } catch (error) {
      if (!(error instanceof UnusableBuffer)) throw error;
      this.#counters.add('framesUnusable');
      this.#listener.onDropped(error.message);
      return false;
    }
  }
}
