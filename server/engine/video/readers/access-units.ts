// Finds whole pictures in an H.264 camera's buffers, which need not hold one each.
import { LossWatch } from '../../../codecs/h264/loss-watch.ts';
import {
  isRecoveryPoint,
  isSlice,
  NAL,
  nalUnitsOf,
  ParameterSets,
  readSliceHeader,
  toAnnexB,
  typeOf,
} from '../../../codecs/h264/nal-units.ts';
import { UnusableBuffer } from './buffer-layout.ts';

/** How many NAL units may wait for the rest of their picture. */
const MAX_HELD_UNITS = 256;

export interface AccessUnit {
  /** The picture's bytes. They include an SPS and a PPS if decoding can start here. */
  readonly data: Uint8Array<ArrayBuffer>;
  readonly isIdr: boolean;
  /** Decoding can start here: at an IDR picture, another I picture or a recovery point. */
  readonly isEntry: boolean;
  readonly hasBSlices: boolean;
  /** A picture that this one may build on has not come. */
  readonly followsLoss: boolean;
  /** The SPS that came with the picture, or in a buffer just before it. */
  readonly sps: Buffer | undefined;
}

export class AccessUnits {
  readonly #lossWatch = new LossWatch();
  readonly #parameterSets = new ParameterSets();
  #held: Buffer[] = [];
  /**
   * The camera sends a picture's slices in several buffers. A picture is then known to be whole only when the next
   * begins.
   */
  #isSliced = false;

  /** Returns the picture that this buffer completes, if any. Throws UnusableBuffer if a part was lost. */
  add(bytes: Uint8Array): AccessUnit | undefined {
    try {
      // The bytes are copied, because the producer could change its memory between our reads.
      return this.#add(new Uint8Array(bytes));
    } catch (error) {
      throw error instanceof RangeError ? new UnusableBuffer('an H.264 header is cut short') : error;
    }
  }

  /** Drops the picture that is under way, since a part of it was lost. */
  reset(): void {
    this.#held = [];
  }

  #add(bytes: Uint8Array<ArrayBuffer>): AccessUnit | undefined {
    const units = nalUnitsOf(bytes);
    if (units.length === 0 && bytes.some((byte) => byte !== 0)) throw new UnusableBuffer('a buffer holds no H.264');
    this.#parameterSets.remember(units);
    const slice = units.find(isSlice);
    const continues = slice !== undefined && !readSliceHeader(slice).isFirst;
    if (continues && !this.#held.some(isSlice)) {
      this.#isSliced = true;
      throw new UnusableBuffer('an H.264 picture lacks its first slice');
    }
    if (slice && !this.#isSliced && this.#held.length === 0) return this.#describe(units, bytes);
    const earlier = slice && !continues && this.#held.some(isSlice) ? this.#takePicture() : undefined;
    this.#held = [...this.#held, ...units].slice(-MAX_HELD_UNITS);
    return slice && !this.#isSliced ? this.#takePicture() : earlier;
  }

  /**
   * Takes the held units as one picture. From a camera that sends slices apart, units after the last slice stay held
   * for the next picture.
   */
  #takePicture(): AccessUnit {
    const units = this.#held.splice(0, this.#isSliced ? this.#held.findLastIndex(isSlice) + 1 : this.#held.length);
    return this.#describe(units, new Uint8Array(toAnnexB(units)));
  }

  #describe(units: Buffer[], bytes: Uint8Array<ArrayBuffer>): AccessUnit {
    const slices = units.filter(isSlice);
    const types = slices.map((slice) => readSliceHeader(slice).type);
    const isIdr = slices.some((slice) => typeOf(slice) === NAL.idr);
    const canStart = isIdr || types.every((type) => type === 'I') || units.some(isRecoveryPoint);
    const withSets = canStart ? this.#parameterSets.addTo(bytes, units) : undefined;
    const sps = units.find((unit) => typeOf(unit) === NAL.sps);
    return {
      data: withSets ?? bytes,
      isIdr,
      isEntry: withSets !== undefined,
      hasBSlices: types.includes('B'),
      followsLoss: slices[0] !== undefined && this.#lossWatch.followsLoss(slices[0], sps),
      sps,
    };
  }
}
