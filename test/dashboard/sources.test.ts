// The grid of sources, and the page of one.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { expectCard, expectLeftOnlyTone, expectText, playsBy, serveSite } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { readCard } from '../support/card.ts';
import { ffmpeg } from '../support/coded.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { decodeImage, useGateway, WITH_RTSP } from '../support/gateway.ts';
import { startDevice } from '../support/graph.ts';
import { closeAfterTest, run, start } from '../support/processes.ts';
import { copyOf, expectWebcamIn, probe } from '../support/recordings.ts';
import { plugInMicrophone, plugInWebcam } from '../support/sound.ts';
import { channelsOf, expectTones, LEFT_ONLY_TONE } from '../support/tones.ts';

const world = useGateway(WITH_RTSP);
const open = useDashboard(world);

const tileOf = (page, name) => page.getByRole('listitem', { name, exact: true });
const codeOf = (page, name) => page.getByRole('figure', { name }).locator('code').innerText();

async function download(page, action) {
  const [file] = await Promise.all([page.waitForEvent('download'), action()]);
  return { name: file.suggestedFilename(), path: await file.path() };
}

test('nothing is switched on unasked; twins are told apart; a tile says who watches; a meter shows the level', async () => {
  const twin = (path) => plugIn(world, { properties: { 'node.description': 'Webcam', 'api.v4l2.path': path } });
  const [first, second, microphone] = [
    await twin('/dev/video0'),
    await twin('/dev/video2'),
    await plugInMicrophone(world, [440, 0]),
  ];
  const page = await open();
  const [one, other, sound] = ['Webcam (/dev/video0)', 'Webcam (/dev/video2)', microphone.name].map((name) =>
    tileOf(page, name),
  );
  await expectText(other, '/dev/video2');
  const captured = async () => (await world.gateway.sources()).filter(({ capturing }) => capturing).map(({ id }) => id);
  expect([first.sent, second.sent, await captured()]).toEqual([0, 0, []]);

  const visitor = world.gateway.as(await world.gateway.issue(['camera'], { name: 'Door display' }));
  await visitor.socket(`/sources/${second.id}/ws`);
  for (const text of ['Capturing', '1 watching', 'Door display at 127.0.0.1']) await expectText(other, text);
  await expect.poll(() => other.locator('img').evaluate(({ naturalWidth }) => naturalWidth)).toBeGreaterThan(0);
  expect(first.sent).toBe(0);

  await press(page, 'Preview all');
  await expectCard(one, '320x180');
  await expect
    .poll(() => sound.locator('meter').evaluateAll((meters) => meters.map(({ value }) => value)))
    .toEqual([-12, -60]);
  const late = await plugIn(world);
  await expectText(tileOf(page, late.name), 'Off');
  await review(page, 'sources');
  expect(late.sent).toBe(0);

  await press(page, 'Stop previews');
  await expect.poll(captured).toEqual([second.id]);
});

test('twelve tiles play at once, and the API still answers the page', async () => {
  const cameras = await Promise.all(
    Array.from({ length: 12 }, () => plugIn(world, { width: 160, height: 90, fps: 15 })),
  );
  const page = await open('', world.gateway, { viewport: { width: 1700, height: 1600 } });
  await tileOf(page, cameras[11].name).waitFor();
  await press(page, 'Preview all');
  await Promise.all(cameras.map(({ name }) => expectCard(tileOf(page, name), '160x90', { states: 2 })));
  const { sessions } = await page.evaluate(async () => (await fetch('api/v1/sessions')).json());
  expect(sessions.map(({ source }) => source).toSorted()).toEqual(cameras.map(({ id }) => id).toSorted());
});

test('the player unmutes, fills the screen, floats, and saves a snapshot and a recording', async () => {
  const { id } = await plugInWebcam(world);
  const page = await open(`sources/${id}`);
  const video = page.locator('video');
  await playsBy(page);
  expect(await video.evaluate(({ muted }) => muted)).toBe(true);
  await press(page, 'Unmute');
  expect(await video.evaluate(({ muted }) => muted)).toBe(false);
  await expectLeftOnlyTone(page);
  for (const [name, property] of [
    ['Full screen', 'fullscreenElement'],
    ['Picture in picture', 'pictureInPictureElement'],
  ]) {
    for (const expected of ['pipeglass-player', undefined]) {
      await press(page, name);
      await expect.poll(() => page.evaluate((key) => document[key]?.localName, property)).toBe(expected);
    }
  }

  const snapshot = await download(page, () => press(page, 'Snapshot'));
  expect(snapshot.name).toMatch(new RegExp(`^${id}_[\\d_-]+\\.jpg$`));
  expect(readCard(await decodeImage(readFileSync(snapshot.path))).colourError).toBeLessThanOrEqual(12);

  await press(page, 'Record');
  await page.getByRole('button', { name: 'Stop and save 0.1 MB' }).waitFor();
  const { path } = await download(page, () => page.getByRole('link', { name: 'API' }).click()); // leaving loses nothing
  const firstFrame = await decodeImage(ffmpeg(`-i ${path} -frames:v 1 -c:v png -f image2pipe -`));
  expect(readCard(firstFrame).colourError).toBeLessThanOrEqual(12);
  expectTones(channelsOf(ffmpeg(`-i ${path} -ss 0.2 -f s16le -`)), LEFT_ONLY_TONE);
});

test('mode, quality and name apply at once, and the statistics follow', async () => {
  const { id } = await plugIn(world, {
    modes: [
      { width: 640, height: 360 },
      { width: 320, height: 180 },
    ],
  });
  const page = await open(`sources/${id}`);
  await expectCard(page, '640x360');
  await press(page, 'Statistics');
  const statistics = page.getByRole('region', { name: 'Statistics' });
  await expect
    .poll(() => statistics.innerText())
    .toMatch(/[1-9]\d* kbit\/s\s+640×360\s+[1-9]\d fps\s+Loss\s+0%\s+Round trip\s+\d+ ms/);
  for (const label of ['WebSocket', 'WebRTC']) {
    await page.getByLabel('Connection').selectOption({ label });
    await page.getByLabel('Quality').selectOption('Low');
    await playsBy(page, label);
    await expectCard(page, '256x144', { states: 2 });
  }
  await page.getByLabel('Quality').selectOption('Best');
  await playsBy(page);
  await page.getByLabel('Mode').selectOption('320×180, 30 fps, YUY2');
  await expectCard(page, '320x180');
  await page.getByLabel('Bitrate').selectOption('500 kbit/s');
  await page.getByLabel('Name').fill('Porch');
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'Porch' }).waitFor();
  expect(await world.gateway.source(id)).toMatchObject({ label: 'Porch', bitrate: 500_000, mode: { width: 320 } });
});

test("a camera's controls are sliders, menus and switches that reach the device", async () => {
  const { name } = await startDevice(world.host, 'webcam');
  const page = await open(`sources/${(await world.gateway.findSource(name)).id}`);
  const controls = page.getByRole('region', { name: 'Controls' });
  await controls.getByRole('slider', { name: 'Brightness' }).fill('20');
  await controls.getByRole('combobox').selectOption('60 Hz');
  await controls.getByRole('checkbox').uncheck();
  await expect
    .poll(async () => Object.values((await world.host.node(name)).info.params.Props[0]).slice(1))
    .toEqual([20, false, 2, 4600]);
  await page.getByRole('button', { name: 'Reset the controls' }).waitFor();
  await review(page, 'controls');
  await page.getByRole('button', { name: 'Reset the controls' }).click();
  await expect.poll(async () => (await world.host.node(name)).info.params.Props[0].brightness).toBe(0);
});

test('"Share" gives a link with its QR code and expiry, and what "Use elsewhere" gives works as it is', async () => {
  const { id } = await plugIn(world);
  const page = await open(`sources/${id}`, world.gateway, { permissions: ['clipboard-read', 'clipboard-write'] });
  await press(page, 'Share');
  await page.getByLabel('Expires').selectOption('In an hour');
  await press(page, 'Make a link');
  const link = await codeOf(page, 'Link');
  const { sources, createdAt, expiresAt } = await world.gateway.json('/me', { token: link.split('#')[1] });
  expect([sources, Date.parse(expiresAt) - Date.parse(createdAt)]).toEqual([[id], 3_600_000]);
  await page.getByRole('img', { name: 'QR code' }).screenshot({ path: `${world.host.folder}/qr.png` });
  expect(await run('zbarimg', ['--quiet', '--raw', '--nodbus', `${world.host.folder}/qr.png`])).toBe(`${link}\n`);
  await press(page, 'Copy: Link');
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe(link);
  await review(page, 'share');
  await page.keyboard.press('Escape');

  await press(page, 'Use elsewhere');
  await page.getByText('Fill in a new token').click();
  await press(page, 'Make a token');
  await expect.poll(() => codeOf(page, 'curl')).not.toContain('TOKEN');
  await review(page, 'elsewhere');
  const shell = (command) => run('sh', ['-c', command], { cwd: world.host.folder });
  await shell(await codeOf(page, 'curl'));
  expect((await decodeImage(readFileSync(`${world.host.folder}/snapshot.jpg`))).width).toBe(320);
  const unseen = { ...process.env, SDL_VIDEODRIVER: 'dummy', SDL_AUDIODRIVER: 'dummy' };
  const ffplay = closeAfterTest(start('sh', ['-c', `exec ${await codeOf(page, 'ffplay')} -vf showinfo`], unseen));
  await expect.poll(() => ffplay.stderr).toMatch(/n: +0 pts: +0 .*s:320x180/);
  await ffplay.close();
  expect((await fetch(await codeOf(page, 'WHEP'))).status).toBe(204);
  await page.goto(`http://127.0.0.1:${await serveSite(await codeOf(page, 'Embed'))}`);
  await playsBy(page);
  await expectCard(page, '320x180');
});

test("a program's settings have a token that reaches only that source, and their URLs play", async () => {
  const [{ id, name }, other] = [await plugInWebcam(world), await plugIn(world)];
  const page = await open(`sources/${id}`);
  await press(page, 'Use elsewhere');
  await page.getByText('Fill in a new token').click();
  await page.getByLabel('With sound').check();
  await press(page, 'Make a token');
  await expect.poll(() => codeOf(page, 'HLS')).not.toContain('TOKEN');
  for (const program of ['Frigate', 'Home Assistant', 'Mainsail and Fluidd'])
    await page.getByText(program, { exact: true }).click();
  await review(page, 'programs');

  const { inputs } = parse(await codeOf(page, 'config.yml')).cameras[name].ffmpeg;
  const [recorded, detected] = inputs.map(({ path }) => path);
  expect(await codeOf(page, 'Stream source URL')).toBe(recorded);
  const urls = [recorded, await codeOf(page, 'HLS'), detected];
  const files = await Promise.all(urls.map((url) => copyOf(world.host, url)));
  for (const file of files.slice(0, 2)) await expectWebcamIn(file);
  expect((await probe(files[2])).streams[0].width).toBeLessThan(320);
  const mainsail = await codeOf(page, 'URL Stream, for WebRTC (MediaMTX)');
  expect((await fetch(`${mainsail}whep`)).status).toBe(204);
  expect((await fetch(`${mainsail.replace(id, other.id)}snapshot.jpg`)).status).toBe(404);
});
