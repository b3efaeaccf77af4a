import { describe, expect, test } from 'vitest';
import { expectCard, expectLeftOnlyTone, expectText, nextFrame, nextSound, useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { distance, pixelAt } from '../support/card.ts';
import { ADMIN, connectTo, startGateway, useGateway } from '../support/gateway.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest, start } from '../support/processes.ts';
import { levelOf, plugInMicrophone } from '../support/sound.ts';

const newPage = useChromium();

test('`npm start` prints a URL where the demo camera plays with its tone, and the page asks no other host', async () => {
  const { env } = closeAfterTest(createHost());
  const gateway = closeAfterTest(await connectTo(start('npm', ['start'], env)));
  expect([gateway.origin, gateway.rtcPort]).toEqual(['http://127.0.0.1:8420', 8421]);
  expect(gateway.program.stdout, 'set-up is skipped when it is done').not.toMatch(/Installing|Building/);

  const page = await newPage();
  const [origins, errors] = [new Set(), []];
  page.on('request', (request) => origins.add(new URL(request.url()).origin));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  await page.goto(gateway.signInUrl);
  expect(page.url()).toBe(`${gateway.origin}/`);
  await page.getByRole('link', { name: /Demo camera/ }).click();
  await page.locator('video[controls]').waitFor();

  const first = await nextFrame(page);
  expect(first.size).toBe('1280x720');
  const bars = async () =>
    nextFrame(page).then((image) => [1, 5, 6].map((bar) => pixelAt(image, (bar + 0.5) / 7, 0.15)));
  await expect.poll(async () => distance(await bars(), [191, 191, 0, 191, 0, 0, 0, 0, 191])).toBeLessThanOrEqual(12);
  const clockOf = ({ data, width }) => data.slice(14 * width * 4, 18 * width * 4);
  await expect.poll(async () => distance(clockOf(await nextFrame(page)), clockOf(first))).toBeGreaterThan(60);
  await expect.poll(async () => levelOf((await nextSound(page))[0], 440)).toBeGreaterThan(0.08);
  expect([[...origins], errors]).toEqual([[gateway.origin], []]);
});

describe('on a host', () => {
  const world = useGateway();

  async function signedIn({ signInUrl } = world.gateway) {
    const page = await newPage();
    await page.goto(signInUrl);
    return page;
  }

  test('a camera appears live, plays with a click, and resumes after a replug', async () => {
    const page = await signedIn();
    await expectText(page.locator('main'), 'No sources yet');
    const camera = await plugIn(world);
    const link = page.getByRole('link', { name: camera.name });
    await link.waitFor();
    expect(camera.sent).toBe(0);

    await link.click();
    await page.locator('video[controls]').waitFor();
    await expectCard(page, '320x180');
    await expectText(link, '1 watching');

    camera.close();
    await expectText(page.getByRole('status'), 'Offline');
    await plugIn(world, { name: camera.name, width: 480, height: 270 });
    await expectCard(page, '480x270');

    await page.goBack();
    await expect.poll(async () => (await world.gateway.source(camera.id)).viewers).toBe(0);
  });

  test('a microphone plays in stereo with a click', async () => {
    const { name } = await plugInMicrophone(world, [440, 0]);
    const page = await signedIn();
    await page.getByRole('link', { name }).click();
    await page.locator('video[controls]').waitFor();
    await expectLeftOnlyTone(page);
    expect(await page.locator('video').evaluate(({ muted, paused }) => [muted, paused])).toEqual([false, false]);
  });

  test('a name stays text, and an unreadable source explains itself', async () => {
    const name = '<img src=x onerror=alert(1)>';
    await plugIn(world, { name, format: 'v210' });
    const page = await signedIn();
    await page.getByRole('link', { name }).click();
    await expectText(page.getByRole('status'), 'it offers only v210');
    expect(await page.locator('main img').count()).toBe(0);
  });

  test('an old link leads to the form, which takes the admin token; signing out ends that', async () => {
    const page = await signedIn({ signInUrl: `${world.gateway.origin}/signin?token=old` });
    await expectText(page.getByRole('alert'), 'no longer works');
    for (const [token, outcome] of [
      ['wrong', 'the token is not valid'],
      [ADMIN, 'Sign out'],
    ]) {
      await page.getByLabel('Token').fill(token);
      await page.getByRole('button', { name: 'Sign in' }).click();
      await page.getByText(outcome).waitFor();
    }
    expect(await page.evaluate(() => document.cookie)).toBe('');
    await page.getByRole('button', { name: 'Sign out' }).click();
    await expectText(page.locator('form'), 'Sign in');
  });

  test('a limited token shows only what it reaches, until it is revoked', async () => {
    const [camera, issued] = [await plugIn(world), await world.gateway.issue(['camera'])];
    await plugInMicrophone(world, [440, 0]);
    const page = await signedIn(world.gateway.as(issued));
    await page.getByRole('link', { name: camera.name }).click();
    await page.locator('video[controls]').waitFor();
    expect(await page.locator('main').innerText()).not.toMatch(/Microphone|Desktop/i);
    await world.gateway.remove(`/tokens/${issued.id}`);
    await expectText(page.locator('form'), 'Sign in');
  });

  test('the page plays on by itself after the gateway restarts', async () => {
    const env = { ...world.host.env, PIPEGLASS_ADMIN_TOKEN: ADMIN };
    const first = closeAfterTest(await startGateway(env));
    const camera = await plugIn({ ...world, gateway: first });
    const page = await signedIn({ signInUrl: `${first.origin}/signin?token=${ADMIN}` });
    await page.getByRole('link', { name: camera.name }).click();
    await page.locator('video[controls]').waitFor();

    await first.close();
    await expectText(page.getByRole('alert'), 'cannot be reached');
    closeAfterTest(await startGateway(env, ['--listen', new URL(first.origin).host]));
    await page.locator('video[controls]').waitFor();
    await expectCard(page, '320x180');
  });
});
