// Offers that Chromium makes only when a page asks for something unusual.
import { expect, test } from 'vitest';
import { expectCard, playWhep, useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { useGateway } from '../support/gateway.ts';
import { closeAfterTest } from '../support/processes.ts';
import { expectCardIn } from '../support/programs.ts';

const world = useGateway();
const newPage = useChromium();

test.each(['balanced', 'max-bundle'])('a viewer with a data channel first plays, with %s', async (bundlePolicy) => {
  const { id } = await plugIn(world);
  const page = await newPage();
  await page.setContent('<video autoplay></video>');
  const offer = await page.evaluate(async (policy) => {
    window.connection = new RTCPeerConnection({ bundlePolicy: policy });
    // Chromium puts a data channel last, unless it was in an earlier offer.
    connection.createDataChannel('chat');
    await connection.setLocalDescription();
    const { track } = connection.addTransceiver('video', { direction: 'recvonly' }).receiver;
    document.querySelector('video').srcObject = new MediaStream([track]);
    await connection.setLocalDescription();
    return connection.localDescription.sdp;
  }, bundlePolicy);
  expect(offer).toMatch(/m=application.*m=video/s);
  const answer = await (await world.gateway.offer(id, offer)).text();
  await page.evaluate((sdp) => connection.setRemoteDescription({ type: 'answer', sdp }), answer);
  await expectCard(page, '320x180');
});

test.each([
  ['VP8', [2, 1]],
  ['H264', [2, 1]],
  ['VP8', [1, 2]],
])('of %s in layers that are scaled down by %j, the largest is the camera', async (codec, scales) => {
  const { gateway } = world;
  const page = await newPage();
  await playWhep(page, gateway, (await plugIn(world, { width: 640, height: 360 })).id);
  await expectCard(page, '640x360');
  const offer = await page.evaluate(
    async ({ codec, scales }) => {
      window.publisher = new RTCPeerConnection();
      const sendEncodings = scales.map((scale, rid) => ({ rid: `r${rid}`, scaleResolutionDownBy: scale }));
      const transceiver = publisher.addTransceiver(connection.getReceivers()[0].track, {
        direction: 'sendonly',
        sendEncodings,
      });
      const { codecs } = RTCRtpReceiver.getCapabilities('video');
      transceiver.setCodecPreferences(
        codecs.filter(({ mimeType }) => [`video/${codec}`, 'video/rtx'].includes(mimeType)),
      );
      const { sender } = transceiver;
      await sender.setParameters({ ...sender.getParameters(), degradationPreference: 'maintain-resolution' });
      await publisher.setLocalDescription();
      return publisher.localDescription.sdp;
    },
    { codec, scales },
  );
  const name = `${codec}-${scales.join('')}`;
  const answer = await (await gateway.publish(name, offer)).text();
  closeAfterTest({ close: () => gateway.remove(`/publish/${name}`) });
  await page.evaluate((sdp) => publisher.setRemoteDescription({ type: 'answer', sdp }), answer);
  expect((await gateway.findSource(`published-${name}`)).mode).toMatchObject({ width: 640, height: 360 });
  // The card has been encoded twice by now.
  await expectCardIn({ next: () => gateway.snapshot(`published-${name}`) }, undefined, 16);
});
