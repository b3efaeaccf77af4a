// A relay into a real MediaMTX, as conda-forge builds it.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectCard, expectLeftOnlyTone, playWhep, statsOf, useChromium } from '../support/browser.ts';
import { BIN, connectTo, FREE_PORTS, useGateway } from '../support/gateway.ts';
import { launchMediaMtx, MEDIAMTX, offerToMediaMtx } from '../support/mediamtx.ts';
import { closeAfterTest, run, start, until } from '../support/processes.ts';
import { listen, plugInWebcam } from '../support/sound.ts';

const world = useGateway();
const newPage = useChromium();

async function addRelay(source) {
  const { id } = await world.gateway.post('/relays', { source, url: `${MEDIAMTX.origin}/box/whip` });
  closeAfterTest({ close: () => world.gateway.remove(`/relays/${id}`) });
  return () => world.gateway.json(`/relays/${id}`);
}

const tracks = async () => (await (await fetch(`${MEDIAMTX.api}/paths/get/box`)).json()).tracks;

async function watch() {
  const page = await newPage();
  const offer = (_, body) => offerToMediaMtx(body);
  await playWhep(page, { offer }, 'box', { kinds: ['video', 'audio'] });
  return page;
}

test('a camera that wakes slowly is relayed with its picture, and is not live before', async () => {
  await launchMediaMtx(world.host);
  const camera = await plugInWebcam(world);
  camera.isSilent = true;
  // The sound measures how long the camera sleeps, which is longer than MediaMTX waits for tracks.
  const ear = await listen(world.gateway, (await world.gateway.source(camera.id)).audio);
  const relay = await addRelay(camera.id);
  await until('the camera to be asked', () => camera.isStreaming);
  await ear.next(40);
  expect(await relay()).toMatchObject({ state: 'connecting' });

  camera.isSilent = false;
  await expect.poll(relay).toMatchObject({ state: 'live', error: null });
  await expect.poll(async () => (await tracks()).toSorted()).toEqual(['H264', 'Opus']);
  const page = await watch();
  await expectCard(page, '320x180');
  await expectLeftOnlyTone(page);
});

test('its requests for a keyframe are all heard, so that none of its viewers waits longer than for the next', async () => {
  await launchMediaMtx(world.host);
  const relay = await addRelay((await plugInWebcam(world)).id);
  await expect.poll(tracks).toHaveLength(2);
  const page = await watch();
  const seen = async () => (await statsOf(page, 'inbound-rtp')).find(({ kind }) => kind === 'video') ?? {};
  await until('six keyframes', async () => (await seen()).keyFramesDecoded >= 6, 30_000);
  // MediaMTX asks every 2 s, which is every 60 frames.
  expect((await seen()).framesDecoded).toBeLessThan(5 * 60 + 45);
  expect(await relay()).toMatchObject({ state: 'live', link: { rendition: 0 } });
});

test('a far SFU is reached though its other address is of no use', async () => {
  const { host } = world;
  await launchMediaMtx(world.host);
  const hosts = `${host.folder}/hosts`;
  writeFileSync(hosts, '127.0.0.1 sfu.test\n::1 sfu.test\n');
  const args = ['--mount', 'sh', '-ec', 'mount --bind "$0" /etc/hosts; exec "$@"', hosts, 'node', BIN, 'serve'];
  const gateway = closeAfterTest(
    await connectTo(
      start('unshare', [...args, ...FREE_PORTS, '--pipewire', 'host'], {
        ...host.env,
        NODE_OPTIONS: '--dns-result-order=ipv4first',
      }),
    ),
  );
  const camera = await plugInWebcam({ host, gateway });
  // Every second SYN is lost, so each connection takes a second.
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const rule = `ip daddr 127.0.0.1 tcp dport ${MEDIAMTX.port} tcp flags syn numgen inc mod 2 == 0 drop`;
  await run('nft', [`table inet far { chain input { type filter hook input priority 0; ${rule}; }; }`], { env });
  closeAfterTest({ close: () => run('nft', ['delete table inet far'], { env }) });
  const { id } = await gateway.post('/relays', { source: camera.id, url: `http://sfu.test:${MEDIAMTX.port}/box/whip` });
  await expect.poll(() => gateway.json(`/relays/${id}`)).toMatchObject({ state: 'live', error: null });
});
