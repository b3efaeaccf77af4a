import { expect, test } from 'vitest';
import { expectText } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { review, useDashboard } from '../support/dashboard.ts';
import { useGateway } from '../support/gateway.ts';
import { midi1, plugInKeyboard } from '../support/midi.ts';
import { until } from '../support/processes.ts';
import { addSpeakers, listen } from '../support/sound.ts';
import { peakOf } from '../support/tones.ts';

const world = useGateway();
const open = useDashboard(world, ['--use-fake-ui-for-media-stream', '--use-fake-device-for-media-stream']);

test('somebody who may only watch and play is heard on the chosen output while they hold the button', async () => {
  const { gateway } = world;
  const [camera, hall, porch] = [await plugIn(world), await addSpeakers(world), await addSpeakers(world)];
  const page = await open(`sources/${camera.id}`, gateway.as(await gateway.issue(['camera', 'play'])));
  const ears = { hall: await listen(gateway, hall.id), porch: await listen(gateway, porch.id) };
  await page.getByLabel('Through', { exact: true }).selectOption(porch.id);
  const isHeard = async (tenths) => peakOf((await ears.porch.next(tenths))[0]) > 0.02;

  await page.getByRole('button', { name: 'Hold to talk' }).hover();
  await page.mouse.down();
  await page.getByRole('button', { name: 'Speak now' }).waitFor();
  await until('the beeps', () => isHeard(1));
  await page.screenshot({ path: 'test-results/talking.png' });
  await page.mouse.up();
  // Chromium's test microphone beeps twice a second.
  await until('a silence between more than two beeps', async () => !(await isHeard(12)));

  await page.getByRole('button', { name: 'Hold to talk' }).focus();
  await page.keyboard.down(' ');
  await until('the beeps', () => isHeard(1));
  await page.keyboard.up(' ');
  expect(peakOf(ears.hall.all()[0])).toBe(0);
  await review(page, 'push-to-talk');
  await page.getByRole('link', { name: 'Sources' }).click();
  await expect.poll(() => gateway.json('/publish')).toEqual({ publications: [] });
});

test("a MIDI port's messages show as they come", async () => {
  const page = await open('sources');
  const keyboard = await plugInKeyboard(world);
  const link = page.getByRole('link', { name: keyboard.name });
  await link.waitFor();
  await review(page, 'midi-ports');
  await link.click();
  await page.getByText('Listening').waitFor();
  keyboard.send(midi1('90 3c 64'), midi1('f8'), midi1(`f0 ${'01 '.repeat(40)} f7`), midi1('b1 07 50', 400));
  await expectText(page.getByRole('row').nth(1), 'Channel 2: controller 7 to 80');
  await expectText(page.getByRole('row').nth(3), 'note on C4');
  await review(page, 'midi');
  keyboard.close();
  await page.getByText('Offline').waitFor();
});
