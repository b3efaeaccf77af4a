// Frames for encoders, as a capture would give them.
import { expect } from 'vitest';
import { Canvas } from '../../server/engine/video/picture.ts';
import { Rendition } from '../../server/engine/video/rendition.ts';
import { closeAfterTest } from './processes.ts';

/** Blocks that move and flicker, so that the encoder could use more bits than it is given. */
export function busyFrame(index, { width = 1280, height = 720, colour = { matrix: 'bt709', range: 'limited' } } = {}) {
  const planes = new Canvas().planes('i420', { width, height });
  for (const { data } of planes) data.fill(128);
  const luma = planes[0].data;
  for (let row = 0; row < height; row++) {
    const [at, y] = [row * width, row >> 3];
    if (row % 8 > 0) luma.copyWithin(at, at - width, at);
    for (let x = 0; row % 8 === 0 && 8 * x < width; x++) {
      const level = 60 + ((x + y + index) % 120) + (Math.imul(x * 31 + y * 977 + index * 7919, 0x9e3779b1) >>> 28);
      luma.fill(level, at + 8 * x, at + Math.min(8 * x + 8, width));
    }
  }
  return {
    picture: () => ({ layout: 'i420', planes, width, height, colour }),
    frameRate: 30,
    timeUs: (index + 1) * 33_333,
  };
}

/** A fine grain over grey. */
export function grainyFrame(seed, contrast, size) {
  const frame = busyFrame(0, size);
  frame.picture().planes[0].data.forEach((_, at, luma) => {
    luma[at] = 128 + (Math.imul((at >> 2) * 977 + seed, 0x9e3779b1) >> 24) * contrast;
  });
  return frame;
}

export const newRendition = (codec = 'h264', bitrate = undefined, spec = {}) =>
  closeAfterTest(new Rendition({ codec, ...spec }, { encoder: 'software', bitrate }, () => {}));

export const bitsIn = (frames) => frames.reduce((sum, { data }) => sum + data.length * 8, 0);

/** At a few frames a second, the bound on each frame's size leaves some of the bitrate unused. */
export function expectBitrate(measured, wanted) {
  expect(measured / wanted).toBeGreaterThan(0.75);
  expect(measured / wanted).toBeLessThan(1.15);
}
