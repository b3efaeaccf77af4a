// GStreamer's webrtcbin, whose libnice sends no consent checks.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plugIn } from '../support/camera.ts';
import { encodeCard } from '../support/coded.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { ADMIN, useGateway } from '../support/gateway.ts';
import { AHEAD_OF_OTHERS } from '../support/pipewire.ts';
import { closeAfterTest, until } from '../support/processes.ts';
import { expectCardIn, follow, watchCamera } from '../support/programs.ts';
import { addSpeakers, listen } from '../support/sound.ts';
import { expectToHear, LEFT_ONLY_TONE, peakOf } from '../support/tones.ts';

const world = useGateway();
const SIZE = { width: 320, height: 180 };
const H264 = 'application/x-rtp,media=video,encoding-name=H264,clock-rate=90000,payload=96';
/** At 30 fps, this many frames outlast the 30 s for which one consent check counts. */
const FRAMES_PAST_CONSENT = 33 * 30;

function startWebrtcbin(path, ...args) {
  const url = `${world.gateway.origin}/api/v1${path}`;
  return closeAfterTest(world.host.spawn('/usr/bin/python3', 'test/support/devices/webrtcbin.py', url, ADMIN, ...args));
}

function view(id, name, parameters) {
  const file = `${world.host.folder}/${name}.rgb`;
  const [width, height] = [84, 24];
  const pipeline = `webrtcbin name=rtc rtph264depay name=first ! h264parse ! openh264dec ! videoconvert
    ! videoscale add-borders=false ! video/x-raw,format=RGB,width=${width},height=${height}
    ! filesink location=${file} buffer-mode=unbuffered async=false`;
  const program = startWebrtcbin(`/sources/${id}/whep`, pipeline, `${H264},${parameters}`);
  const reader = follow(program, file, width * height * 3);
  return { ...reader, program, next: async () => ({ data: await reader.nextRecord(), width, height, channels: 3 }) };
}

test('its viewers and publishers outlast 30 s, and one that freezes is dropped', { timeout: 90_000 }, async () => {
  const { host, gateway } = world;
  const { id } = await plugIn(world);
  writeFileSync(`${host.folder}/card.yuv`, encodeCard(SIZE, '-pix_fmt yuv420p -f rawvideo'));
  const publisher = startWebrtcbin(
    '/publish/gst/whip',
    `multifilesrc location=${host.folder}/card.yuv loop=true ! rawvideoparse width=320 height=180 framerate=30/1 ! clocksync
    ! x264enc tune=zerolatency speed-preset=ultrafast ! video/x-h264,profile=constrained-baseline
    ! rtph264pay config-interval=-1 pt=96 ! ${H264} ! webrtcbin name=rtc`,
  );
  const viewer = view(id, 'mode-1', 'packetization-mode=(string)1');
  const withoutMode = view(id, 'no-mode', 'profile-level-id=(string)42e01f');
  await gateway.findSource('published-gst');
  const camera = watchCamera(host, 'published-gst', 'I420', SIZE);
  for (const each of [viewer, withoutMode, camera]) await expectCardIn(each);

  process.kill(withoutMode.program.pid, 'SIGSTOP');
  const published = async () => (await gateway.publication('gst')).stats.frames;
  await until('33 s', async () => Math.min(viewer.count(), await published()) > FRAMES_PAST_CONSENT, 50_000);
  for (const each of [viewer, camera]) await expectCardIn(each);
  await expect.poll(async () => (await gateway.source(id)).viewers).toBe(1);

  await publisher.close();
  await until('black', async () => (await camera.next()).data.every((value) => value === 0), 6000);
});

test('a token that may only play is heard on its output and no other, also after that or PipeWire has come back', async () => {
  allowFaults(/a publisher's node failed/);
  const { host, gateway } = world;
  const [bedroom, porch] = [await addSpeakers(world), await addSpeakers(world)];
  const { id, token } = await gateway.issue(['play'], { sources: [porch.id] });
  const pipeline = `audiotestsrc is-live=true volume=0.25 ! audio/x-raw,channels=1,rate=48000 ! audiopanorama panorama=-1
    ! audioconvert ! opusenc bitrate=128000 ! rtpopuspay pt=111 ! application/x-rtp,payload=111 ! webrtcbin name=rtc`;
  const url = `${gateway.origin}/api/v1/publish/door/whip?play=${porch.id}`;
  closeAfterTest(
    host.spawn(...AHEAD_OF_OTHERS, '/usr/bin/python3', 'test/support/devices/webrtcbin.py', url, token, pipeline),
  );
  const ears = { porch: await listen(gateway, porch.id), bedroom: await listen(gateway, bedroom.id) };
  await expectToHear(ears.porch, LEFT_ONLY_TONE);
  expect(await gateway.publication('door')).toMatchObject({ playsOn: porch.id, isPlaying: true, microphone: null });
  expect((await gateway.sources()).filter(({ kind }) => ['microphone', 'application'].includes(kind))).toEqual([]);

  await host.run('pw-cli', 'destroy', String((await host.node(porch.nodeName)).id));
  await expect.poll(() => gateway.publication('door')).toMatchObject({ isPlaying: false });
  await addSpeakers(world, porch.nodeName);
  await expectToHear(ears.porch, LEFT_ONLY_TONE);
  expect(peakOf(ears.bedroom.all()[0])).toBe(0);

  await host.stop();
  await expect.poll(gateway.isReady).toBe(false);
  await host.start();
  await addSpeakers(world, porch.nodeName);
  await expectToHear(ears.porch, LEFT_ONLY_TONE);
  await gateway.remove(`/tokens/${id}`);
  await expectToHear(ears.porch, [[], []]);
});
