// A test card that a program can read back: six colour patches above four cells, of which one is lit in turn.

export const PATCHES = [
  [200, 40, 40],
  [40, 200, 40],
  [40, 40, 200],
  [220, 220, 220],
  [30, 30, 30],
  [200, 160, 40],
];
export const CARD_FRAMES = 4;
const [LIT, DARK] = [
  [255, 255, 255],
  [0, 0, 0],
];

/** The colour at fractions of the card's width and height. */
export function cardColour(x, y, frame) {
  if (y < 0.5) return PATCHES[Math.floor(x * PATCHES.length)];
  return Math.floor(x * CARD_FRAMES) === frame % CARD_FRAMES ? LIT : DARK;
}

export function pixelAt({ data, width, height, channels }, x, y) {
  const start = (Math.floor(y * height) * width + Math.floor(x * width)) * channels;
  return Array.from(data.slice(start, start + 3));
}

/** The largest difference between two lists of channel values, however they are nested. */
export function distance(seen, wanted) {
  const expected = wanted.flat();
  return Math.max(...seen.flat().map((value, index) => Math.abs(value - expected[index])));
}

/** `frame` is null if the picture is garbled. */
export function readCard(image, patches = PATCHES) {
  const seen = patches.map((_, index) => pixelAt(image, (index + 0.5) / patches.length, 0.25));
  const cells = Array.from({ length: CARD_FRAMES }, (_, index) => pixelAt(image, (index + 0.5) / CARD_FRAMES, 0.75));
  const frame = cells.findIndex(([, green]) => green > 128);
  const wanted = cells.map((_, index) => (index === frame ? LIT : DARK));
  return { colourError: distance(seen, patches), frame: frame >= 0 && distance(cells, wanted) < 40 ? frame : null };
}
