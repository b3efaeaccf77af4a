// Finds the few macroblocks in which a screen differs from the picture that x264 has just coded. They can go out as a
// patch frame, which spares x264 a visit to the whole picture.
import type { Plane } from '../../../../native/plane.ts';
import { macroblocksIn } from '../../../../native/x264.ts';
import { I420Copy, type Size } from '../../../../native/yuv.ts';
import type { RawMacroblock } from '../../../codecs/h264/frame-writer.ts';
import { BandConverter } from '../bands.ts';
import { planeSize } from '../picture.ts';

/** The side of a macroblock in each plane of I420. */
const BLOCK_SIDES = [16, 8, 8];
const MACROBLOCK_SAMPLES = 384;
/**
 * A change is small if it is within these limits. The old and the new place of a 24-pixel pointer together touch up to
 * 6 bands and 18 macroblocks.
 */
const SMALL = { bands: 8, macroblocks: 32 };
/**
 * A patch is sent only this soon after the change before it. x264 must still code the patched change in its next frame,
 * so a patch saves work only while changes keep coming.
 */
const MAX_INTERVAL_US = 50_000;

export interface ScreenPicture {
  readonly planes: readonly Plane[];
  readonly versions: readonly number[];
  /** Says which bands are as in the last picture that x264 has coded. */
  readonly unchanged: readonly boolean[];
  readonly timeUs: number;
}

interface PlaneShape extends Size {
  readonly blockSide: number;
}

function isSmallChange({ unchanged }: ScreenPicture): boolean {
  const bands = unchanged.length - unchanged.filter(Boolean).length;
  return bands > 0 && bands <= SMALL.bands;
}

/** Marks the columns of macroblocks in which a band of two planes differs. */
function markChanges(marks: Uint8Array, now: Plane, before: Plane, shape: PlaneShape, band: number): void {
  const { width, height, blockSide } = shape;
  const { data: nowData } = now;
  const { data: beforeData } = before;
  for (let y = band * blockSide; y < Math.min((band + 1) * blockSide, height); y++) {
    const nowRow = y * now.stride;
    const beforeRow = y * before.stride;
    for (let x = 0; x < width; x++) {
      if (nowData[nowRow + x] !== beforeData[beforeRow + x]) marks[Math.floor(x / blockSide)] = 1;
    }
  }
}

/** Copies a macroblock's part of one plane. Where it reaches past the plane's edge, the edge is repeated. */
function copyBlock(to: Uint8Array, { data, stride }: Plane, shape: PlaneShape, column: number, band: number): void {
  const { width, height, blockSide } = shape;
  for (let y = 0; y < blockSide; y++) {
    const row = Math.min(band * blockSide + y, height - 1) * stride;
    for (let x = 0; x < blockSide; x++) {
      to[y * blockSide + x] = data[row + Math.min(column * blockSide + x, width - 1)] ?? 0;
    }
  }
}

/** Keeps a copy of the I420 picture that x264 has coded last, and compares the next picture with it. */
export class PatchFinder {
  readonly #size: Size;
  readonly #shapes: readonly PlaneShape[];
  /** One byte for each macroblock of a band. */
  readonly #marks: Uint8Array;
  readonly #copier = new BandConverter();
  /** A copy of the picture that x264 has coded last. It is unset if no patch may follow. */
  #base: { planes: readonly Plane[]; timeUs: number } | undefined;

  constructor({ width, height }: Size) {
    this.#size = { width, height };
    this.#shapes = BLOCK_SIDES.map((blockSide, index) => ({ blockSide, ...planeSize('i420', this.#size, index) }));
    this.#marks = new Uint8Array(macroblocksIn(width));
  }

  /** Call this for each picture that is not sent as a patch. */
  follow(picture: ScreenPicture): void {
    this.#base = undefined;
    // A screen that scrolls would pay for a copy of every picture, and never get a patch.
    if (!isSmallChange(picture)) return;
    const { planes, versions, timeUs } = picture;
    const copy = this.#copier.convert({ layout: 'i420', planes, versions, ...this.#size }, 'i420', I420Copy);
    this.#base = { planes: copy, timeUs };
  }

  /** Returns the changed macroblocks, or undefined if the picture needs x264. Two patches never follow each other. */
  find(picture: ScreenPicture, mostBits: number): RawMacroblock[] | undefined {
    const base = this.#base;
    this.#base = undefined;
    const most = Math.min(Math.floor(mostBits / 8 / MACROBLOCK_SAMPLES), SMALL.macroblocks);
    if (!base || most === 0 || picture.timeUs - base.timeUs > MAX_INTERVAL_US || !isSmallChange(picture)) return;
    const addresses: number[] = [];
    for (let band = 0; band < picture.unchanged.length; band++) {
      if (picture.unchanged[band]) continue;
      addresses.push(...this.#changesIn(band, picture.planes, base.planes));
      if (addresses.length > most) return;
    }
    return addresses.map((address) => ({ address, samples: this.#samplesAt(address, picture.planes) }));
  }

  /** Returns the addresses of the band's macroblocks that differ. */
  #changesIn(band: number, now: readonly Plane[], before: readonly Plane[]): number[] {
    const marks = this.#marks.fill(0);
    this.#shapes.forEach((shape, index) => {
      if (now[index] && before[index]) markChanges(marks, now[index], before[index], shape, band);
    });
    const addresses: number[] = [];
    for (let column = marks.indexOf(1); column >= 0; column = marks.indexOf(1, column + 1)) {
      addresses.push(band * marks.length + column);
    }
    return addresses;
  }

  #samplesAt(address: number, planes: readonly Plane[]): Uint8Array {
    const columns = this.#marks.length;
    const samples = new Uint8Array(MACROBLOCK_SAMPLES);
    let at = 0;
    this.#shapes.forEach((shape, index) => {
      const plane = planes[index];
      if (plane) copyBlock(samples.subarray(at), plane, shape, address % columns, Math.floor(address / columns));
      at += shape.blockSide ** 2;
    });
    return samples;
  }
}
