// Tells when a camera that was just switched on has found its exposure.
import type { Picture } from './picture.ts';

/** A snapshot waits at most this long for the exposure, and then takes the picture as it is. */
export const SETTLE_LIMIT_MS = 2000;
/** The exposure has settled once the brightness stays within this share of its value for this long. */
const STEADY = { share: 0.03, ms: 500 };
/**
 * Outside these levels, a steady brightness proves nothing. Many cameras hold a dark or burnt-out picture for a while
 * before they adjust.
 */
const PLAUSIBLE = { darkest: 64, brightest: 200 };
const SAMPLES_A_SIDE = 32;

/** Returns the picture's mean brightness from 0 to 255, sampled on a coarse grid. */
export function brightnessOf({ layout, planes: [plane], width, height }: Picture): number {
  if (!plane) return 0;
  // Green stands in for the luma of RGB.
  const { step, offset } = layout === 'bytes4' ? { step: 4, offset: 1 } : { step: 1, offset: 0 };
  let sum = 0;
  for (let row = 0.5; row < SAMPLES_A_SIDE; row++) {
    const start = Math.floor((row * height) / SAMPLES_A_SIDE) * plane.stride + offset;
    for (let column = 0.5; column < SAMPLES_A_SIDE; column++) {
      sum += plane.data[start + Math.floor((column * width) / SAMPLES_A_SIDE) * step] ?? 0;
    }
  }
  return sum / SAMPLES_A_SIDE ** 2;
}

export class Exposure {
  #steady: { sinceMs: number; brightness: number } | undefined;

  /** Takes a frame's brightness, and returns whether the exposure has settled. */
  hasSettled(timeMs: number, brightness: number): boolean {
    const steady = this.#steady;
    if (!steady || Math.abs(brightness - steady.brightness) > STEADY.share * steady.brightness) {
      this.#steady = { sinceMs: timeMs, brightness };
      return false;
    }
    const isPlausible = brightness >= PLAUSIBLE.darkest && brightness <= PLAUSIBLE.brightest;
    return isPlausible && timeMs - steady.sinceMs >= STEADY.ms;
  }
}
