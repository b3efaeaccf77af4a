// The ladder is the list of renditions that viewers on slow networks share. Index 0 is the full picture, and each
// next index is smaller. The API calls the index `rendition`.

/** Each index has this share of the bitrate and of the area of the one before, so every pixel keeps its bits. */
const STEP = 0.4;
const LEAST_BITRATE = 60_000;
export const MAX_INDEX = 6;

export const bitrateAt = (index: number, fullBitrate: number): number => Math.round(fullBitrate * STEP ** index);

/** Returns the factor by which each side of the picture shrinks at that index. */
export const scaleAt = (index: number): number => STEP ** (index / 2);

/** Returns the last index whose bitrate still gives a usable picture. */
export function lastIndex(fullBitrate: number): number {
  const index = Math.floor(Math.log(LEAST_BITRATE / fullBitrate) / Math.log(STEP));
  return Math.max(Math.min(index, MAX_INDEX), 0);
}
