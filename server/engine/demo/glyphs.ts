export const GLYPH = { width: 5, height: 7 };

/** Each glyph is seven rows of five bits, in hex. With these the demo needs no font on the machine. */
const ROWS: Readonly<Record<string, string>> = {
  0: '0e11131519110e',
  1: '040c040404040e',
  2: '0e11010204081f',
  3: '1f02040201110e',
  4: '02060a121f0202',
  5: '1f101e0101110e',
  6: '0608101e11110e',
  7: '1f010204080808',
  8: '0e11110e11110e',
  9: '0e11110f01020c',
  ':': '00000400040000',
  '.': '00000000000004',
  A: '0e11111f111111',
  D: '1e11111111111e',
  E: '1f10101e10101f',
  G: '0e11101711110f',
  I: '0e04040404040e',
  L: '1010101010101f',
  M: '111b1515111111',
  O: '0e11111111110e',
  P: '1e11111e101010',
  S: '0f10100e01011e',
};

/** Yields the lit cells of a line of text, with one empty column between characters. */
export function* cellsOf(text: string): Generator<[column: number, row: number]> {
  for (const [position, character] of [...text].entries()) {
    for (const [row, bits] of Buffer.from(ROWS[character] ?? '', 'hex').entries()) {
      for (let column = 0; column < GLYPH.width; column++) {
        if (bits & (0x10 >> column)) yield [position * (GLYPH.width + 1) + column, row];
      }
    }
  }
}
