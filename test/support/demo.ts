import { expect } from 'vitest';
import { earOf, nextFrame, playsBy } from './browser.ts';
import { distance, pixelAt } from './card.ts';
import { expectToHear, tone } from './tones.ts';

/** From the dashboard's first view: the demo's bars, its running clock and its tone. */
export async function expectDemoPlays(page) {
  await page.getByRole('link', { name: /Demo camera/ }).click();
  await playsBy(page);

  const first = await nextFrame(page);
  expect(first.size).toBe('1280x720');
  const bars = async () =>
    nextFrame(page).then((image) => [1, 5, 6].map((bar) => pixelAt(image, (bar + 0.5) / 7, 0.15)));
  expect(distance(await bars(), [191, 191, 0, 191, 0, 0, 0, 0, 191])).toBeLessThanOrEqual(12);
  const clockOf = ({ data, width }) => data.slice(14 * width * 4, 18 * width * 4);
  await expect.poll(async () => distance(clockOf(await nextFrame(page)), clockOf(first))).toBeGreaterThan(60);
  await expectToHear(earOf(page), Array(2).fill([tone(440, 0.1, 0.02)]));
}
