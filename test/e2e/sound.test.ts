import { expect, test } from 'vitest';
import { expectCard, expectLeftOnlyTone, playWhep, statsOf, useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { useGateway } from '../support/gateway.ts';
import { plugInMicrophone, plugInWebcam } from '../support/sound.ts';

const world = useGateway();

const newPage = useChromium();

const BOTH = ['video', 'audio'];

test('a left-only tone arrives left-only at the right pitch, as sound alone and with FEC', async () => {
  const page = await newPage();
  await playWhep(page, world.gateway, (await plugInMicrophone(world, [440, 0], { rate: 44_100 })).id, {
    kinds: ['audio'],
  });
  await expectLeftOnlyTone(page);
  await expect.poll(async () => (await statsOf(page, 'inbound-rtp'))[0].fecPacketsReceived).toBeGreaterThan(0);
});

test('a camera plays with its own microphone, or with the sound that ?audio= names', async () => {
  const [webcam, plain] = [await plugInWebcam(world), await plugIn(world)];
  const { audio } = await world.gateway.source(webcam.id);
  for (const [id, query] of [
    [webcam.id, ''],
    [plain.id, `?audio=${audio}`],
  ]) {
    const page = await newPage();
    await playWhep(page, world.gateway, id, { kinds: BOTH, query });
    await expectLeftOnlyTone(page);
    await expectCard(page, '320x180');
    await page.close();
  }
});
