// One input of the fuzzer stands for several packets or buffers. Each comes after its length, in two bytes.

export function piecesOf(input) {
  const pieces = [];
  for (let at = 0; at + 2 <= input.length; at += 2 + input.readUInt16BE(at)) {
    pieces.push(input.subarray(at + 2, at + 2 + input.readUInt16BE(at)));
  }
  return pieces;
}

export const joinPieces = (pieces) =>
  Buffer.concat(pieces.flatMap((piece) => [Buffer.of(piece.length >> 8, piece.length & 0xff), piece]));
