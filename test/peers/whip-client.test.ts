import { writeFileSync } from 'node:fs';
import { expect, onTestFailed, test } from 'vitest';
import { encodeCard } from '../support/coded.ts';
import { useGateway } from '../support/gateway.ts';
import { closeAfterTest, until } from '../support/processes.ts';
import { expectCardIn, recordSound, watchCamera } from '../support/programs.ts';
import { addSpeakers, listen } from '../support/sound.ts';
import { expectToHear, tone } from '../support/tones.ts';

const world = useGateway();

const SIZE = { width: 320, height: 180 };

const removeAfterTest = (gateway, name) =>
  closeAfterTest({ close: () => gateway.api(`/publish/${name}`, { method: 'DELETE' }) });

test.each([
  [
    'H.264',
    'x264enc tune=zerolatency key-int-max=600 ! video/x-h264,profile=constrained-baseline ! rtph264pay pt=96 config-interval=-1',
    'H264',
    ['I420', 'RGBx'],
  ],
  ['VP8', 'vp8enc deadline=1 target-bitrate=500000 ! rtpvp8pay pt=96 picture-id-mode=2', 'VP8', ['YUY2', 'BGRx']],
])(
  'whip-client publishes %s and Opus, which programs read in the format that they ask for',
  async (_, encoder, codec, formats) => {
    const { host, gateway } = world;
    const name = `gst-${codec}`;
    writeFileSync(`${host.folder}/card.yuv`, encodeCard({ frames: 4 }, '-pix_fmt yuv420p -f rawvideo'));
    const video = `multifilesrc location=${host.folder}/card.yuv loop=true ! rawvideoparse width=320 height=180 framerate=30/1
    ! clocksync ! ${encoder} ! queue ! application/x-rtp,media=video,encoding-name=${codec},payload=96`;
    const audio = `audiotestsrc is-live=true freq=440 volume=0.25 ! audio/x-raw,rate=48000 ! opusenc ! rtpopuspay pt=100
    ! queue ! application/x-rtp,media=audio,encoding-name=OPUS,payload=100`;
    const { token } = await gateway.issue(['publish']);
    const url = `${gateway.origin}/api/v1/publish/${name}/whip`;
    await host.run('cc', '-shared', '-o', `${host.folder}/libgupnp-igd-1.0.so.4`, 'test/support/devices/no-upnp.c');
    const libraries = `LD_LIBRARY_PATH=${[host.folder, host.env.LD_LIBRARY_PATH ?? []].flat().join(':')}`;
    const client = closeAfterTest(
      host.spawn('env', libraries, 'whip-client', '-u', url, '-t', token, '-V', video, '-A', audio),
    );
    onTestFailed(() => console.log(client.stdout, client.stderr, gateway.program.stderr));
    removeAfterTest(gateway, name);

    const [camera, microphone] = [`published-${name}`, `published-${name}.sound`];
    expect(await gateway.findSource(microphone)).toMatchObject({ id: microphone, kind: 'microphone', name });
    expect(await gateway.findSource(camera)).toMatchObject({ id: camera, kind: 'camera', name, audio: microphone });
    expect(await gateway.publication(name)).toMatchObject({
      state: 'live',
      camera,
      microphone,
      size: SIZE,
      error: null,
    });
    for (const format of formats) {
      const watcher = watchCamera(host, camera, format, SIZE);
      await expectCardIn(watcher);
      await watcher.close();
      await until('the link to go', async () => (await host.linksFrom(camera)).length === 0);
    }
    const recorder = recordSound(host, microphone);
    const sent = Array(2).fill([tone(440, 0.25, 0.03)]);
    await expectToHear(recorder, sent);

    // Talk-back.
    const speakers = await addSpeakers(world);
    await gateway.post('/links', { output: microphone, input: speakers.nodeName });
    const heard = await listen(gateway, speakers.id);
    await expectToHear(heard, sent);
  },
);
