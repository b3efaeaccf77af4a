import type { VideoMode } from '../../pipewire/video-format.ts';
import { cellsOf, GLYPH } from './glyphs.ts';

export const DEMO_MODE: VideoMode = { format: 'BGRx', width: 1280, height: 720, rate: { num: 30, denom: 1 } };

const { width: WIDTH, height: HEIGHT } = DEMO_MODE;
/** These are the standard colour bars at 75%. */
const BARS = [0xbfbfbf, 0xbfbf00, 0x00bfbf, 0x00bf00, 0xbf00bf, 0xbf0000, 0x0000bf];
const BARS_HEIGHT = 240;
const BACKGROUND = 0x10151c;
const TRACK = 0x232c38;
const MUTED = 0x8b98a9;
const WHITE = 0xffffff;
const ACCENT = 0x38bdf8;
const SWEEP = { margin: 80, top: 630, thickness: 24, length: 120, periodMs: 4000 };

/**
 * Draws colour bars, the wall clock in hundredths and a swinging marker. They show wrong colours, delay and stutter at
 * a glance.
 */
export function drawTestPicture(pixels: Uint32Array, now: Date): void {
  const fill = (x: number, y: number, width: number, height: number, colour: number) => {
    for (let row = y; row < y + height; row++) pixels.fill(colour, row * WIDTH + x, row * WIDTH + x + width);
  };
  const write = (text: string, top: number, cell: number, colour: number) => {
    const left = Math.round((WIDTH - (text.length * (GLYPH.width + 1) - 1) * cell) / 2);
    for (const [column, row] of cellsOf(text)) fill(left + column * cell, top + row * cell, cell, cell, colour);
  };

  pixels.fill(BACKGROUND, BARS_HEIGHT * WIDTH, HEIGHT * WIDTH);
  const barEdge = (index: number) => 2 * Math.round((index * WIDTH) / BARS.length / 2);
  for (const [index, colour] of BARS.entries()) {
    fill(barEdge(index), 0, barEdge(index + 1) - barEdge(index), BARS_HEIGHT, colour);
  }

  const [hours, minutes, seconds, hundredths] = [
    now.getHours(),
    now.getMinutes(),
    now.getSeconds(),
    Math.floor(now.getMilliseconds() / 10),
  ].map((part) => String(part).padStart(2, '0'));
  write('PIPEGLASS DEMO', 304, 6, MUTED);
  write(`${hours}:${minutes}:${seconds}.${hundredths}`, 420, 16, WHITE);

  const { margin, top, thickness, length, periodMs } = SWEEP;
  const swing = (1 - Math.cos((2 * Math.PI * (now.getTime() % periodMs)) / periodMs)) / 2;
  fill(margin, top, WIDTH - 2 * margin, thickness, TRACK);
  fill(margin + Math.round(swing * (WIDTH - 2 * margin - length)), top, length, thickness, ACCENT);
}
