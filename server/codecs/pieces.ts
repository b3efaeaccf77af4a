/**
 * Cuts bytes into the fewest pieces of at most `maxBytes`. All but the last have the same size, because the kernel
 * sends a run of equal datagrams in one step (UDP segmentation offload).
 */
export function equalPieces(bytes: Uint8Array, maxBytes: number): Uint8Array[] {
  const size = Math.ceil(bytes.length / Math.ceil(bytes.length / maxBytes));
  const pieces: Uint8Array[] = [];
  for (let at = 0; at < bytes.length; at += size) pieces.push(bytes.subarray(at, at + size));
  return pieces;
}
