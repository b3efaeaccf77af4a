// Chromium over links with delay. `unit/rtc/links.test.ts` has many more in simulated time.
import { expect, test } from 'vitest';
import { openBadLink } from '../support/bad-link.ts';
import { playWhep, statsOf, useChromium } from '../support/browser.ts';
import { median, noteFrames, shownSince } from '../support/clock-card.ts';
import { useGateway } from '../support/gateway.ts';
import { startDevice } from '../support/graph.ts';
import { until } from '../support/processes.ts';
import { plugInMicrophone } from '../support/sound.ts';

const world = useGateway();
const newPage = useChromium();
const WIDTH = 640;

async function playOver(conditions, { hasSound = false } = {}) {
  const { host, gateway } = world;
  const { id } = await gateway.findSource((await startDevice(host, 'clock-card', WIDTH, 360, 30, 24)).name);
  await gateway.json(`/sources/${id}`, { method: 'PATCH', json: { bitrate: 1_000_000 } });
  const sound = hasSound && {
    kinds: ['video', 'audio'],
    query: `?audio=${(await plugInMicrophone(world, [440, 0])).id}`,
  };
  const { link, reroute } = await openBadLink(gateway, conditions);
  const page = await newPage();
  await playWhep(page, gateway, id, { reroute, ...sound });
  await page.evaluate(noteFrames);
  const stats = async () => (await statsOf(page, 'inbound-rtp')).find(({ kind }) => kind === 'video') ?? {};
  const afterFrames = (count) =>
    until(`${count} frames`, async () => (await stats()).framesDecoded >= count && stats(), 40_000);
  return { link, page, afterFrames };
}

test.each([false, true])('with loss on a long link it hardly freezes; with sound: %s', async (hasSound) => {
  const { page, afterFrames } = await playOver({ roundTripMs: 250, loss: 0.02 }, { hasSound });
  const first = await afterFrames(120);
  const since = Date.now();
  const last = await afterFrames(570);
  const frames = await shownSince(page, since);
  const frozen = (last.totalFreezesDuration - first.totalFreezesDuration) / ((last.timestamp - first.timestamp) / 1000);
  expect(last.retransmittedPacketsReceived).toBeGreaterThan(20);
  expect(frozen).toBeLessThanOrEqual(0.05);
  expect(frames.filter(({ age, width }) => age === null || width !== WIDTH)).toEqual([]);
  expect(median(frames.map(({ age }) => age))).toBeLessThan(900);
});

test('under 40 ms of jitter it steps down to a cap, and back up when that goes', async () => {
  const { link, page, afterFrames } = await playOver({ roundTripMs: 120, jitterMs: 40 });
  const newest = async () => (await shownSince(page, Date.now() - 500)).at(-1) ?? {};
  await afterFrames(90);
  link.rate = 300_000;
  await until('a smaller picture', async () => (await newest()).width < WIDTH, 8000);
  link.rate = Number.POSITIVE_INFINITY;
  await until('the full picture', async () => (await newest()).width === WIDTH, 25_000);
  expect((await newest()).age).toSatisfy((age) => age !== null && age < 600);
});
