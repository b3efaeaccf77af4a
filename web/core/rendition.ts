import type { Source } from '../../shared/client/index.ts';
import { sizeAfterEdits } from '../../shared/edit-geometry.ts';

/** Each rendition has 40% of the pixels of the one before, and a viewer may ask for the first four. */
const LADDER = { sideStep: Math.sqrt(0.4), last: 3 };

/** Returns the smallest rendition that still fills a box of so many pixels. */
export function renditionToFill(source: Source, box: { width: number; height: number }): number {
  if (!source.mode) return 0;
  const { width, height } = sizeAfterEdits(source.mode, source);
  const scale = Math.min(box.width / width, box.height / height, 1);
  return Math.min(Math.floor(Math.abs(Math.log(scale) / Math.log(LADDER.sideStep))), LADDER.last);
}
