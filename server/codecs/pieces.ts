/**
 * Cuts bytes into the fewest pieces of at most `maxBytes`. All but the last have the same size, because the kernel
 * sends a run of equal datagrams in one step (UDP segmentation offload).
 */
export function equalPieces(bytes: Uint8Array, maxBytes: number): Uint8Array[] {
  const size = Math.ceil(bytes.length / Math.ceil(bytes.length / maxBytes));
  const pieces: Uint8Array[] = [];
  // A plain view is made several times faster than a Buffer's `subarray`.
  const { buffer, byteOffset, length } = bytes;
  for (let at = 0; at < length; at += size)
    pieces.push(new Uint8Array(buffer, byteOffset + at, Math.min(size, length - at)));
  return pieces;
}
