/** Rows of bytes, each starting `stride` bytes after the one before. */
export interface Plane {
  readonly data: Uint8Array;
  readonly stride: number;
}

const isCount = (value: number) => Number.isInteger(value) && value > 0;

/** Whether native code may touch `rows` rows of `rowBytes` in this plane. */
export function covers({ data, stride }: Plane, rowBytes: number, rows: number): boolean {
  return (
    isCount(stride) &&
    isCount(rowBytes) &&
    isCount(rows) &&
    stride >= rowBytes &&
    (rows - 1) * stride + rowBytes <= data.length
  );
}

/** Throws if the plane is too small. Every binding calls this before it passes a plane to C. */
export function assertCovers(plane: Plane, rowBytes: number, rows: number): void {
  if (covers(plane, rowBytes, rows)) return;
  throw new RangeError(`${rows} rows of ${rowBytes} bytes do not fit ${plane.data.length} at stride ${plane.stride}`);
}
