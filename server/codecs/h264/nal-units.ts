import type { CodecProfile } from '../codec.ts';
import { BitReader } from './bit-reader.ts';
import type { FrameNumbering } from './sps.ts';

const START_CODE = Buffer.from([0, 0, 1]);

/** Returns the NAL units of an Annex B access unit, as views without their start codes. */
export function nalUnitsOf(accessUnit: Uint8Array): Buffer[] {
  const bytes = Buffer.from(accessUnit.buffer, accessUnit.byteOffset, accessUnit.length);
  const units: Buffer[] = [];
  for (let code = bytes.indexOf(START_CODE); code >= 0; ) {
    const start = code + START_CODE.length;
    code = bytes.indexOf(START_CODE, start);
    let end = code < 0 ? bytes.length : code;
    // A zero at the end is padding, or the first byte of a start code of four bytes.
    while (end > start && bytes[end - 1] === 0) end--;
    if (end > start) units.push(bytes.subarray(start, end));
  }
  return units;
}

export const NAL = { slice: 1, idr: 5, sei: 6, sps: 7, pps: 8, delimiter: 9, filler: 12 } as const;

export const typeOf = (unit: Uint8Array): number => (unit[0] ?? 0) & 0x1f;

export const isSlice = (unit: Uint8Array): boolean => typeOf(unit) >= NAL.slice && typeOf(unit) <= NAL.idr;

export const toAnnexB = (units: readonly Uint8Array[]): Buffer =>
  Buffer.concat(units.flatMap((unit) => [Buffer.of(0), START_CODE, unit]));

/** The slice types by `slice_type` modulo 5. The switching types SP and SI count as P and I. */
const SLICE_TYPES = ['P', 'B', 'I', 'P', 'I'] as const;
const RECOVERY_POINT = 6;

/** Throws a RangeError if the slice is cut short. */
export function readSliceHeader(slice: Buffer): { isFirst: boolean; type: 'I' | 'P' | 'B' } {
  const reader = new BitReader(slice);
  const isFirst = reader.golomb() === 0;
  return { isFirst, type: SLICE_TYPES[reader.golomb() % 5] ?? 'P' };
}

/** Returns a slice's `frame_num`. Throws a RangeError if the slice is cut short. */
export function frameNumberOf(slice: Buffer, { bits, hasPlaneId }: FrameNumbering): number {
  const reader = new BitReader(slice);
  reader.golomb(); // first_mb_in_slice
  reader.golomb(); // slice_type
  reader.golomb(); // pic_parameter_set_id
  if (hasPlaneId) reader.bits(2);
  return reader.bits(bits);
}

/** Whether later pictures may refer to this unit's, by its `nal_ref_idc`. */
export const isReference = (unit: Uint8Array): boolean => ((unit[0] ?? 0) & 0x60) !== 0;

/**
 * Whether the unit is a recovery point: an SEI message which says that a decoder may start here, and will soon have a
 * whole picture.
 */
export function isRecoveryPoint(unit: Buffer): boolean {
  if (typeOf(unit) !== NAL.sei) return false;
  const reader = new BitReader(unit);
  function number(): number {
    for (let sum = 0; ; sum += 255) {
      const byte = reader.bits(8);
      if (byte < 255) return sum + byte;
    }
  }
  try {
    while (number() !== RECOVERY_POINT) reader.skipBytes(number());
    return true;
  } catch (error) {
    // The reader runs past the end of a unit whose messages hold no recovery point.
    if (error instanceof RangeError) return false;
    throw error;
  }
}

/** Returns the profile, the constraints and the level as six hex digits, if the access unit has an SPS. */
export const profileLevelOf = (accessUnit: Uint8Array): string | undefined =>
  nalUnitsOf(accessUnit)
    .find((unit) => typeOf(unit) === NAL.sps)
    ?.toString('hex', 1, 4);

/** The profiles that browsers decode, by `profile_idc` in hex. */
const PROFILE_IDS: Record<string, CodecProfile> = { '42': 'baseline', '4d': 'main', '64': 'high' };

/** Returns the profile in the access unit's SPS, or undefined if it has no SPS or browsers cannot decode that profile. */
export const profileOf = (accessUnit: Uint8Array): CodecProfile | undefined =>
  PROFILE_IDS[profileLevelOf(accessUnit)?.slice(0, 2) ?? ''];

const PARAMETER_SETS: readonly number[] = [NAL.sps, NAL.pps];

export const isParameterSet = (unit: Uint8Array): boolean => PARAMETER_SETS.includes(typeOf(unit));

/** Makes every keyframe decodable by itself. Some cameras and encoders send their SPS and PPS only once. */
export class ParameterSets {
  /** The newest sets of each type, with their start codes. */
  readonly #known = new Map<number, Buffer>();

  /** Keeps any parameter sets among the units. */
  remember(units: readonly Buffer[]): void {
    if (!units.some(isParameterSet)) return;
    for (const type of PARAMETER_SETS) {
      const sets = units.filter((unit) => typeOf(unit) === type);
      if (sets.length > 0) this.#known.set(type, toAnnexB(sets));
    }
  }

  /** Returns a copy of the access unit that has an SPS and a PPS, or undefined if one of them has not been seen yet. */
  addTo(accessUnit: Uint8Array, units: readonly Buffer[]): Uint8Array<ArrayBuffer> | undefined {
    const sets = PARAMETER_SETS.flatMap((type) => this.#known.get(type) ?? []);
    if (sets.length < PARAMETER_SETS.length) return undefined;
    const hasBoth = PARAMETER_SETS.every((type) => units.some((unit) => typeOf(unit) === type));
    return new Uint8Array(hasBoth ? accessUnit : Buffer.concat([...sets, accessUnit]));
  }

  /** Returns a copy of the access unit. An IDR picture gets the parameter sets that it lacks, and is then a keyframe. */
  complete(accessUnit: Uint8Array): { data: Uint8Array<ArrayBuffer>; keyframe: boolean } {
    const units = nalUnitsOf(accessUnit);
    this.remember(units);
    const withSets = units.some((unit) => typeOf(unit) === NAL.idr) ? this.addTo(accessUnit, units) : undefined;
    return { data: withSets ?? new Uint8Array(accessUnit), keyframe: withSets !== undefined };
  }
}
