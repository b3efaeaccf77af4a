// Edits of the test card. The card's green patch is what they hide.
import { distance, PATCHES, pixelAt } from './card.ts';

export const rectangle = (left, top, right, bottom) => [
  [left, top],
  [right, top],
  [right, bottom],
  [left, bottom],
];

export const GREEN_MASK = [rectangle(1 / 6, 0, 2 / 6, 0.5)];
export const BLACK = [0, 0, 0];

export const change = (gateway, id, json) => gateway.json(`/sources/${id}`, { method: 'PATCH', json });

/** Counts the pixels that are more like the green patch than like anything else on the card. */
export function greenIn({ data, channels }) {
  let count = 0;
  for (let at = 0; at < data.length; at += channels) {
    if (data[at + 1] > Math.max(data[at], data[at + 2]) + 70) count++;
  }
  return count;
}

/** Returns by how much the image differs from colours that are given with their places. */
export const errorAt = (image, places) =>
  distance(
    places.map(([x, y]) => pixelAt(image, x, y)),
    places.map(([, , colour]) => colour),
  );

/** The card's first three patches under `GREEN_MASK`. */
export const MASKED_CARD = [PATCHES[0], BLACK, PATCHES[2]].map((colour, at) => [(at + 0.5) / 6, 0.25, colour]);
