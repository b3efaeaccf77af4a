import type { Size } from '../../../native/yuv.ts';
import { ParameterSets } from '../../codecs/h264/nal-units.ts';
import type { StatedSize } from '../../codecs/h264/sps.ts';
import { fitsLimit, SIZE_LIMIT } from '../../codecs/pixel-formats.ts';
import type { PublishedCodec } from '../../rtc/media-receiver.ts';
import { h264Sizes, vp8Sizes } from './frame-headers.ts';

export type Verdict =
  | { type: 'pass'; data: Uint8Array; keyframe: boolean; size: Size }
  /** Nothing passes before the next keyframe. */
  | { type: 'drop' }
  | { type: 'refuse'; cause: string };

/** Lets through to the decoder only frames that it can decode, and whose size is within the limit. No I/O. */
export class FrameGate {
  readonly #parameterSets = new ParameterSets();
  #size: Size | undefined;
  #isIntact = false;

  /** A frame did not reach the picture. */
  onLoss(): void {
    this.#isIntact = false;
  }

  check(codec: PublishedCodec, frame: Buffer): Verdict {
    let sizes: StatedSize[];
    try {
      sizes = codec === 'h264' ? h264Sizes(frame) : vp8Sizes(frame);
    } catch {
      return this.#drop();
    }
    if (sizes.some(({ width, height }) => width < 1 || height < 1)) return this.#drop();
    const large = sizes.find(({ coded }) => !fitsLimit(coded))?.coded;
    if (large)
      return { type: 'refuse', cause: `its picture is ${large.width}x${large.height}; the limit is ${SIZE_LIMIT}` };
    this.#size = sizes[0] ?? this.#size;
    // Either way a copy, with memory of its own: a pooled Buffer would take the whole pool to the worker.
    const { data, keyframe } =
      codec === 'h264'
        ? this.#parameterSets.complete(frame)
        : { data: new Uint8Array(frame), keyframe: sizes.length > 0 };
    this.#isIntact ||= keyframe;
    return this.#isIntact && this.#size ? { type: 'pass', data, keyframe, size: this.#size } : this.#drop();
  }

  #drop(): Verdict {
    this.onLoss();
    return { type: 'drop' };
  }
}
