import { Stream } from '../../../native/stream.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import { nowUs } from '../../clock.ts';
import { decodePod } from '../../pipewire/pod-decode.ts';
import { encodePod } from '../../pipewire/pod-encode.ts';
import { RAW_FORMATS } from '../formats.ts';
import type { CaptureSettings } from '../messages.ts';
import { cropOf, metaOf, planesOf, UnusableBuffer } from './buffer-layout.ts';
import { importPicture } from './import.ts';
import { type Negotiated, offerFor, readFormat } from './negotiation.ts';
import { Canvas, type Picture } from './picture.ts';

/** A producer's timestamp that is older than this, or in the future, is on some other clock. */
const MAX_CAPTURE_AGE_US = 500_000;

export interface Frame {
  readonly picture: Picture;
  readonly frameRate: number;
  readonly timeUs: number;
}

export interface CaptureListener {
  /** The frame's pixels are valid until the next one. */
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
export class VideoCapture {
  readonly #stream: Stream;
  readonly #listener: CaptureListener;
  readonly #canvas = new Canvas();
  #format: Negotiated | undefined;

  constructor({ socketPath, nodeName, targetSerial, mode, isV4l2 }: CaptureSettings, listener: CaptureListener) {
    this.#listener = listener;
    this.#stream = new Stream({
      socketPath,
      role: 'consumer',
      properties: {
        'node.name': nodeName,
        'node.description': 'Pipeglass',
        'media.type': 'Video',
        'media.category': 'Capture',
        'target.object': String(targetSerial),
        'node.dont-fallback': 'true',
        'node.dont-move': 'true',
      },
      params: offerFor(mode).map(encodePod),
      onFormat: (bytes) => {
        this.#format = readFormat(decodePod(bytes), isV4l2);
      },
      onProcess: () => {
        while (this.#stream.withBuffer((buffer) => this.#take(buffer)));
      },
      onError: (error) => listener.onError(error),
    });
  }

  close(): void {
    this.#stream.close();
  }

  #take(buffer: StreamBuffer): void {
    if (!this.#format) return;
    const { format, frameRate, colour } = this.#format;
    try {
      const planes = planesOf(buffer, RAW_FORMATS[format], this.#format);
      const picture = importPicture({ format, planes, crop: cropOf(buffer, this.#format), colour }, this.#canvas);
      this.#listener.onFrame({ picture, frameRate, timeUs: captureTimeOf(buffer) });
    } catch (error) {
      if (!(error instanceof UnusableBuffer)) throw error;
      this.#listener.onDropped(error.message);
    }
  }
}
