// Chromium's fake camera and microphone become PipeWire's, from another machine on a link that loses packets.

import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { statsOf } from '../support/browser.ts';
import { encodeCard, ffmpeg } from '../support/coded.ts';
import { useGateway } from '../support/gateway.ts';
import { addFarMachine, losing } from '../support/network.ts';
import { until } from '../support/processes.ts';
import { expectCardIn, recordSound, watchCamera } from '../support/programs.ts';
import { expectToHear, tone } from '../support/tones.ts';

const world = useGateway();
const SIZE = { width: 640, height: 360 };

test.each(['H264', 'VP8'])('Chromium publishes %s and Opus', async (codec) => {
  const { host, gateway } = world;
  const [card, toneFile] = [`${host.folder}/${codec}.y4m`, `${host.folder}/${codec}.wav`];
  writeFileSync(card, encodeCard(SIZE, '-pix_fmt yuv420p -vf noise=alls=6:allf=t -f yuv4mpegpipe'));
  ffmpeg(`-f lavfi -i aevalsrc=0.25*sin(2*PI*440*t):s=48000:d=1 ${toneFile}`);
  writeFileSync(`${host.folder}/page.html`, '');
  const far = await addFarMachine();
  const page = await far.newPage([
    ...['--use-fake-ui-for-media-stream', '--use-fake-device-for-media-stream'],
    ...[`--use-file-for-fake-video-capture=${card}`, `--use-file-for-fake-audio-capture=${toneFile}`],
  ]);
  await page.goto(`file://${host.folder}/page.html`);
  const offer = await page.evaluate(async (wanted) => {
    const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
    const stream = await navigator.mediaDevices.getUserMedia({ audio, video: true });
    window.connection = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
    const [, video] = stream
      .getTracks()
      .toSorted((a, b) => a.kind.localeCompare(b.kind))
      .map((track) => connection.addTransceiver(track, { direction: 'sendonly' }));
    video.setCodecPreferences(
      RTCRtpReceiver.getCapabilities('video').codecs.filter(({ mimeType }) =>
        [`video/${wanted}`, 'video/rtx'].includes(mimeType),
      ),
    );
    await connection.setLocalDescription();
    return connection.localDescription.sdp;
  }, codec);
  // Without the answer's hint, Chromium's rate can rise from 300 kbit/s only by our feedback.
  const answer = (await (await gateway.publish(codec, offer, '?size=640x360')).text()).replace(
    /start-bitrate=\d+/,
    'start-bitrate=300',
  );
  await page.evaluate((sdp) => connection.setRemoteDescription({ type: 'answer', sdp }), answer);

  const name = `published-${codec}`;
  await gateway.findSource(name);
  await gateway.findSource(`${name}.sound`);
  const watcher = watchCamera(host, name, 'YUY2', SIZE);
  await expectCardIn(watcher);
  const recorder = recordSound(host, `${name}.sound`);
  const expectTone = () => expectToHear(recorder, Array(2).fill([tone(440, 0.25, 0.05)]));
  const sent = async () => (await statsOf(page, 'outbound-rtp')).find(({ kind }) => kind === 'video');
  await expectTone();
  await until('the bitrate to rise', async () => (await sent()).targetBitrate > 600_000);
  await until('a round trip', async () =>
    (await statsOf(page, 'remote-inbound-rtp')).some(({ roundTripTime }) => roundTripTime > 0),
  );

  const { pliCount } = await sent();
  await far.filterOnArrival(losing(5));
  await until('repairs', async () => (await sent()).retransmittedPacketsSent > 10 && (await sent()).nackCount > 10);
  await expectCardIn(watcher);
  await expectTone();
  expect((await sent()).pliCount).toBeLessThanOrEqual(pliCount + 1);
  await gateway.remove(`/publish/${codec}`);
});
