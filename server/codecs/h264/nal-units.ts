import { bitReader } from './bit-reader.ts';

const START_CODE = Buffer.from([0, 0, 1]);

/** The NAL units of an Annex B access unit, as views without their start codes. */
export function nalUnitsOf(accessUnit: Uint8Array): Buffer[] {
  const bytes = Buffer.from(accessUnit.buffer, accessUnit.byteOffset, accessUnit.length);
  const units: Buffer[] = [];
  for (let code = bytes.indexOf(START_CODE); code >= 0; ) {
    const start = code + START_CODE.length;
    code = bytes.indexOf(START_CODE, start);
    let end = code < 0 ? bytes.length : code;
    while (end > start && bytes[end - 1] === 0) end--; // the first byte of a longer start code, or padding
    if (end > start) units.push(bytes.subarray(start, end));
  }
  return units;
}

export const NAL = { slice: 1, idr: 5, sei: 6, sps: 7, pps: 8 } as const;

export const typeOf = (unit: Uint8Array): number => (unit[0] ?? 0) & 0x1f;

export const isSlice = (unit: Uint8Array): boolean => typeOf(unit) >= NAL.slice && typeOf(unit) <= NAL.idr;

export const toAnnexB = (units: readonly Uint8Array[]): Buffer =>
  Buffer.concat(units.flatMap((unit) => [Buffer.of(0), START_CODE, unit]));

/** By `slice_type`, modulo 5. The switching types count as their ordinary kin. */
const SLICE_TYPES = ['P', 'B', 'I', 'P', 'I'] as const;
const SLICE_HEADER_BYTES = 16;
const RECOVERY_POINT = 6;

/** Throws a RangeError if the slice is cut short. */
export function readSliceHeader(slice: Buffer): { isFirst: boolean; type: 'I' | 'P' | 'B' } {
  const { golomb } = bitReader(slice, SLICE_HEADER_BYTES);
  const isFirst = golomb() === 0;
  return { isFirst, type: SLICE_TYPES[golomb() % 5] ?? 'P' };
}

/** Whether the unit is an SEI which says that a decoder may start here, and will soon have a whole picture. */
export function isRecoveryPoint(unit: Buffer): boolean {
  if (typeOf(unit) !== NAL.sei) return false;
  const { bits, skipBytes } = bitReader(unit, unit.length);
  function number(): number {
    for (let sum = 0; ; sum += 255) {
      const byte = bits(8);
      if (byte < 255) return sum + byte;
    }
  }
  try {
    while (number() !== RECOVERY_POINT) skipBytes(number());
    return true;
  } catch {
    return false; // its messages have ended
  }
}

/** Profile, constraints and level as six hex digits, if the access unit has an SPS. */
export const profileLevelOf = (accessUnit: Uint8Array): string | undefined =>
  nalUnitsOf(accessUnit)
    .find((unit) => typeOf(unit) === NAL.sps)
    ?.toString('hex', 1, 4);

/** Makes every IDR picture decodable by itself. Some cameras and encoders send their SPS and PPS only once. */
export class ParameterSets {
  /** The last ones seen, with their start codes. */
  readonly #known = new Map<number, Buffer>();

  /** Both with their start codes, once both have been seen. */
  get bytes(): Buffer | undefined {
    const [sps, pps] = [this.#known.get(NAL.sps), this.#known.get(NAL.pps)];
    return sps && pps && Buffer.concat([sps, pps]);
  }

  /** True if the units have both. */
  remember(units: readonly Buffer[]): boolean {
    let hasBoth = true;
    for (const type of [NAL.sps, NAL.pps]) {
      const sets = units.filter((unit) => typeOf(unit) === type);
      if (sets.length > 0) this.#known.set(type, toAnnexB(sets));
      else hasBoth = false;
    }
    return hasBoth;
  }

  /** A copy of the access unit, with the sets that it lacks if it is a keyframe. */
  complete(accessUnit: Uint8Array): { data: Uint8Array<ArrayBuffer>; keyframe: boolean } {
    const units = nalUnitsOf(accessUnit);
    const hasBoth = this.remember(units);
    const sets = units.some((unit) => typeOf(unit) === NAL.idr) ? this.bytes : undefined;
    const data = new Uint8Array(sets && !hasBoth ? Buffer.concat([sets, accessUnit]) : accessUnit);
    return { data, keyframe: sets !== undefined };
  }
}
