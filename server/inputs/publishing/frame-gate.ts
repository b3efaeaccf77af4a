import type { Size } from '../../../native/yuv.ts';
import type { FrameParser, StatedSize } from '../../codecs/codec.ts';
import { fitsLimit, SIZE_LIMIT } from '../../codecs/limits.ts';
import { CODECS, type DecodableName } from '../../codecs/table.ts';

export type Verdict =
  | { type: 'pass'; codec: DecodableName; data: Uint8Array; keyframe: boolean; size: Size }
  /** The frame is dropped, as are all up to the next keyframe. */
  | { type: 'drop' }
  | { type: 'refuse'; cause: string };

/** Lets only those frames through to the decoder that it can decode, and whose size is within the limit. */
export class FrameGate {
  readonly #codec: DecodableName;
  readonly #parser: FrameParser;
  #size: Size | undefined;
  #isIntact = false;

  constructor(codec: DecodableName) {
    this.#codec = codec;
    this.#parser = CODECS[codec].openParser();
  }

  /** Notes that a frame was lost, so that those which build on it are dropped. */
  onLoss(): void {
    this.#isIntact = false;
  }

  check(frame: Buffer): Verdict {
    let sizes: StatedSize[];
    try {
      sizes = CODECS[this.#codec].sizesIn(frame);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return this.#drop();
    }
    if (sizes.some(({ width, height }) => width < 1 || height < 1)) return this.#drop();
    const large = sizes.find(({ coded }) => !fitsLimit(coded))?.coded;
    if (large)
      return { type: 'refuse', cause: `its picture is ${large.width}x${large.height}; the limit is ${SIZE_LIMIT}` };
    this.#size = sizes[0] ?? this.#size;
    // The copy has memory of its own. A pooled Buffer would take its whole pool to the worker.
    const { data, keyframe } = this.#parser.complete(frame);
    this.#isIntact ||= keyframe;
    return this.#isIntact && this.#size
      ? { type: 'pass', codec: this.#codec, data, keyframe, size: this.#size }
      : this.#drop();
  }

  #drop(): Verdict {
    this.onLoss();
    return { type: 'drop' };
  }
}
