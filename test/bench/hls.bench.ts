// How far behind the camera hls.js plays, with its default settings.
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { useChromium } from '../support/browser.ts';
import { longestGap, median, noteFrames, shownSince } from '../support/clock-card.ts';
import { playWithHlsJs } from '../support/hls-js.ts';
import { newHost, plugInCard } from './support/cameras.ts';
import { startPipeglass } from './support/servers.ts';

const ROUNDS = 5;
const WINDOW_MS = 15_000;

const newPage = useChromium();

test('an idle camera', async () => {
  const host = await newHost();
  const rows = [];
  while (rows.length < ROUNDS) {
    const camera = await plugInCard(host, 1280, 720, 30);
    const { gateway, close } = await startPipeglass(host, camera.name);
    const { id } = await gateway.findSource(camera.name);
    const page = await playWithHlsJs(await newPage(), gateway.mediaUrl(`${id}/hls/index.m3u8`));
    const began = Date.now();
    await page.evaluate(noteFrames);
    await sleep(WINDOW_MS);
    const frames = await shownSince(page);
    const ages = frames.flatMap(({ age }) => age ?? []);
    const firstFrameMs = frames[0].at - began;
    rows.push({
      firstFrameMs,
      behindMs: median(ages),
      mostBehindMs: Math.max(...ages),
      longestGapMs: longestGap(frames),
    });
    await page.close();
    await close();
    await camera.close();
  }
  console.table(rows);
});
