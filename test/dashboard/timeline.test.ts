import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectCard, expectLeftOnlyTone, expectText } from '../support/browser.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { startGateway, useGateway } from '../support/gateway.ts';
import { closeAfterTest, until } from '../support/processes.ts';
import { clipPath, filesIn, spansOf, untilRecorded } from '../support/recorded.ts';
import { openVideo, shownAt, shownIn, untilShown } from '../support/replay.ts';
import { plugInWebcam } from '../support/sound.ts';
import { counting, NOON, numberedFrames, numbersIn, openTape } from '../support/tape.ts';

const world = useGateway();
const open = useDashboard(world);

const barOf = (page) => page.getByRole('slider', { name: 'Time' });
const replayOf = (page) => page.getByRole('region', { name: 'Recording', exact: true });

async function placeOn(page, share) {
  await barOf(page).scrollIntoViewIfNeeded();
  const { x, y, width, height } = await barOf(page).boundingBox();
  return [x + share * width, y + height / 2];
}

const gatewayOn = async ({ folder }) =>
  closeAfterTest(await startGateway(world.host.env, ['--pipewire', 'portal', '--recordings-dir', folder]));

/** Has 40 s of pictures from `startMs`, a gap of 20 s, and then 40 s more whose size changes. Their source is gone. */
async function gatewayWithTape(startMs) {
  const tape = openTape({ wallMs: startMs });
  await tape.record(numberedFrames(400, { keyint: 50 }), { fileMs: 10_000 });
  tape.time.monotonicMs += 20_000;
  const sized = counting(6, 10).flatMap((at) => numberedFrames(100, { first: 100 * at, width: 64 + 64 * (at % 2) }));
  await tape.record(sized, { fileMs: 60_000 });
  return gatewayOn(tape);
}

async function openDay(gateway, day, options) {
  const page = await open('', gateway, options);
  await page.getByRole('region', { name: 'Recordings of sources that are not here' }).getByRole('link').click();
  await page.getByLabel('Day', { exact: true }).fill(day);
  await expectText(page.getByRole('region', { name: 'Recordings' }), '1 min 20 s recorded on this day, with 1 gap');
  return page;
}

test('a webcam that is recorded says so, and its past plays with its sound', async () => {
  const { gateway } = world;
  const { id } = await plugInWebcam(world);
  const page = await open(`sources/${id}`);
  await expectCard(page, '320x180');
  const mark = page.locator('[part=recording]');
  expect(await mark.isVisible()).toBe(false);
  await page.getByRole('checkbox', { name: 'Record it on the box' }).click();
  await mark.waitFor();
  await untilRecorded(gateway, id, 9);
  await page.locator('.timeline .span').waitFor();
  await review(page, 'recording-live');

  await barOf(page).press('Home');
  await press(page, 'Unmute');
  await expectCard(replayOf(page), '320x180');
  await expectLeftOnlyTone(replayOf(page));
  await expect.poll(() => gateway.sessionsOf(id)).toEqual([]);
  await page.getByLabel('Show').selectOption('2 minutes');
  await review(page, 'recording-replay');
  await press(page, 'Back to live');
  await page.getByRole('checkbox', { name: 'Record it on the box' }).click();
  await expectCard(page, '320x180');
  await mark.waitFor({ state: 'hidden' });
});

test('a click or a drag plays from there, and playing goes on faster across a gap and changes of size', async () => {
  const gateway = await gatewayWithTape(NOON);
  const page = await openDay(gateway, '2030-03-10', { timezoneId: 'UTC' });
  // On a whole day, the recording is a sliver. A click beside it means it.
  await page.mouse.click(...(await placeOn(page, 0.497)));
  expect((await untilShown(page, () => true)).number).toBeLessThan(20);
  await press(page, 'Pause');
  await page.getByLabel('Show').selectOption('2 minutes');
  await press(page, 'Later');
  await press(page, 'Earlier');
  const { value: nowSeconds, timeMs } = await page.evaluate(() => ({
    value: Number(document.querySelector('[role=slider]').ariaValueNow),
    timeMs: Date.parse(document.querySelector('time').dateTime),
  }));
  const shareAt = (seconds) => (nowSeconds + seconds - (timeMs - NOON) / 1000) / 120;

  await page.mouse.move(...(await placeOn(page, shareAt(5))));
  await page.mouse.down();
  await page.mouse.move(...(await placeOn(page, shareAt(33))), { steps: 4 });
  await page.mouse.up();
  const { number } = await untilShown(page, (each) => each > 100);
  const shownMs = Date.parse(await page.locator('time').getAttribute('datetime'));
  expect([Math.abs(number - 330) < 15, Math.abs(NOON + 100 * number - shownMs) <= 200]).toEqual([true, true]);

  await page.getByLabel('Speed').selectOption('8×');
  await press(page, 'Play');
  await untilShown(page, (each) => each >= 600);
  expect(await page.locator('video').evaluate(({ playbackRate }) => playbackRate)).toBe(8);
  await expectText(page.locator('time'), 'the recordings end here');
  expect((await shownIn(page)).size).toBe('128x32');
});

test('on a phone, on the day that summer time ends, a tap plays and a range is downloaded or deleted', async () => {
  // In Berlin this is the second time that it is 02:30.
  const startMs = Date.parse('2030-10-27T01:30:00Z');
  const gateway = await gatewayWithTape(startMs);
  const phone = { timezoneId: 'Europe/Berlin', hasTouch: true, isMobile: true, viewport: { width: 390, height: 844 } };
  const page = await openDay(gateway, '2030-10-27', phone);
  expect(await barOf(page).getAttribute('aria-valuemax')).toBe(String(25 * 3600));
  await page.touchscreen.tap(...(await placeOn(page, 3.4 / 25)));
  await untilShown(page, () => true);
  await press(page, 'Pause');
  await press(page, 'On 10 seconds');
  const { number: first } = await untilShown(page, (each) => each >= 100);
  await press(page, 'Start here');
  await press(page, 'On 10 seconds');
  await untilShown(page, (each) => each >= 200);
  await press(page, 'End here');
  await page.getByLabel('Show').selectOption('2 minutes');
  await review(page, 'timeline');

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'Download 10 s' }).click(),
  ]);
  const numbers = numbersIn(await download.path());
  expect([Math.abs(numbers[0] - first) <= 2, numbers]).toEqual([
    true,
    counting(numbers[0], numbers[0] + numbers.length),
  ]);
  expect(Math.abs(numbers.length - 100)).toBeLessThanOrEqual(3);

  await page.getByRole('button', { name: /^Delete the recordings/ }).click();
  await press(page, 'Delete');
  await expectText(page.getByRole('region', { name: 'Recordings' }), 'with 2 gaps');
  expect(await spansOf(gateway, 'door')).toHaveLength(3);
});

test('a clip begins at its time in a plain <video>, and seeks both ways across changes of size', async () => {
  const gateway = await gatewayWithTape(NOON);
  const page = await open('', gateway);
  expect(await openVideo(page, `/api/v1${clipPath('door', NOON + 3400, 90)}`)).toEqual({ number: 34, size: '64x32' });
  expect(await page.locator('video').evaluate(({ duration }) => duration)).toBeCloseTo(70, 1);
  for (const [seconds, number, size] of [
    [50.05, 734, '128x32'],
    [10.05, 134, '64x32'],
    [60.05, 834, '64x32'],
  ]) {
    expect(await shownAt(page, seconds)).toEqual({ number, size });
  }
});

test('Chromium plays what a power cut, a damaged file, a step of the clock and a still screen leave', async () => {
  const tape = openTape();
  await tape.record(numberedFrames(120));
  tape.time.wallOffsetMs -= 6000;
  function* onceASecond(frames) {
    for (const frame of frames) {
      yield frame;
      tape.time.monotonicMs += 900;
    }
  }
  await tape.record(onceASecond(numberedFrames(200, { first: 200, keyint: 300 })), { fileMs: 60_000 });
  const [, damaged, , cutOff] = filesIn(tape.folder);
  writeFileSync(damaged, 'no video');
  const bytes = readFileSync(cutOff);
  writeFileSync(cutOff.replace(/len.*/, 'open.mp4'), bytes.subarray(0, bytes.lastIndexOf('mdat') + 20));
  rmSync(cutOff);

  const gateway = await gatewayOn(tape);
  await until('the repair', () => !filesIn(tape.folder).some((file) => file.endsWith('_open.mp4')));
  const page = await open('', gateway);
  const numbers = [];
  for (const file of filesIn(tape.folder).filter((each) => each !== damaged)) {
    numbers.push([(await openVideo(page, readFileSync(file))).number, (await shownAt(page, 3.05)).number]);
  }
  expect(numbers).toEqual([
    [0, 30],
    [200, 203],
    [80, 110],
  ]);

  // The clip has 4 s of the first file, 3.6 s of the one that was cut off, and then the still screen.
  await openVideo(page, `/api/v1${clipPath('door', NOON, 600)}`);
  for (const [seconds, number] of [
    [158.1, 350],
    [5.05, 90],
    [3.95, 39],
  ]) {
    expect((await shownAt(page, seconds)).number).toBe(number);
  }
});
