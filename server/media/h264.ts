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

export const NAL = { idr: 5, sps: 7, pps: 8 } as const;

export const typeOf = (unit: Uint8Array): number => (unit[0] ?? 0) & 0x1f;

/** Profile, constraints and level as six hex digits, if the access unit has an SPS. */
export const profileLevelOf = (accessUnit: Uint8Array): string | undefined =>
  nalUnitsOf(accessUnit)
    .find((unit) => typeOf(unit) === NAL.sps)
    ?.toString('hex', 1, 4);

/** Makes every IDR picture decodable by itself. Some cameras and encoders send their SPS and PPS only once. */
export class ParameterSets {
  /** The last ones seen, with their start codes. */
  readonly #known = new Map<number, Buffer>();

  /** A copy of the access unit, with the sets that it lacks if it is a keyframe. */
  complete(accessUnit: Uint8Array): { data: Uint8Array<ArrayBuffer>; keyframe: boolean } {
    const units = nalUnitsOf(accessUnit);
    let hasBoth = true;
    for (const type of [NAL.sps, NAL.pps]) {
      const sets = units.filter((unit) => typeOf(unit) === type).flatMap((unit) => [Buffer.of(0), START_CODE, unit]);
      if (sets.length > 0) this.#known.set(type, Buffer.concat(sets));
      else hasBoth = false;
    }
    const keyframe = this.#known.size === 2 && units.some((unit) => typeOf(unit) === NAL.idr);
    const isWhole = !keyframe || hasBoth;
    return {
      data: new Uint8Array(isWhole ? accessUnit : Buffer.concat([...this.#known.values(), accessUnit])),
      keyframe,
    };
  }
}
