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
