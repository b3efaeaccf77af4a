import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { h264Card, PADDED } from '../../support/coded.ts';
import { startGateway, useGateway, WITH_RTSP } from '../../support/gateway.ts';
import { h264In } from '../../support/outputs.ts';
import { closeAfterTest, until } from '../../support/processes.ts';
import {
  cardsIn,
  copyOf,
  expectLeftOnlyToneIn,
  expectMovingCard,
  expectWebcamIn,
  gapsOf,
  probe,
} from '../../support/recordings.ts';
import { connectRtsp, readRtp } from '../../support/rtsp-client.ts';
import { framesOf, plugInMicrophone, plugInWebcam } from '../../support/sound.ts';

const world = useGateway(WITH_RTSP);
const connect = (token = world.gateway.signInToken) => connectRtsp(world.gateway.rtspPort, { token });
const over = (transport) => ({ input: ['-rtsp_transport', transport] });
const framesIn = (packets) => packets.filter(({ header }) => header.marker).length;
const SPS = 7;
const keyframeSecondsIn = (packets) =>
  packets.filter(({ payload }) => (payload[0] & 0x1f) === SPS).map(({ header }) => header.timestamp / 90_000);

async function expectCardIn(packets) {
  await until('half a second', () => framesIn(packets()) > 15);
  expectMovingCard(cardsIn(h264In(packets()), '-f h264 '));
}

describe('FFmpeg', () => {
  test.each([
    ['tcp', '', 'aac'],
    ['udp', '', 'aac'],
    ['tcp', '?audioCodec=opus', 'opus'],
  ])('gets the picture and the sound over %s%s', async (transport, query, codec) => {
    const camera = await plugInWebcam(world);
    await expectWebcamIn(await copyOf(world.host, world.gateway.rtspUrl(camera.id + query), over(transport)), codec);
    await expect.poll(() => world.gateway.sessionsOf(camera.id)).toEqual([]);
  });

  test('gets a sound alone, and a smaller rendition with the token in the query', async () => {
    const { host, gateway } = world;
    const [microphone, camera] = [
      await plugInMicrophone(world, [440, 0]),
      await plugIn(world, { width: 1280, height: 720 }),
    ];
    const smaller = `rtsp://127.0.0.1:${gateway.rtspPort}/${camera.id}/2?token=${gateway.signInToken}`;
    const [sound, picture] = await Promise.all(
      [gateway.rtspUrl(microphone.id), smaller].map((url) => copyOf(host, url)),
    );
    expectLeftOnlyToneIn(sound);
    expect((await probe(picture)).streams).toMatchObject([{ width: 512, height: 288 }]);
    expectMovingCard(cardsIn(readFileSync(picture)));
  });

  test("gets every picture of a camera that pads its stream, without the camera's filler", async () => {
    const coded = h264Card({ params: PADDED });
    const { id } = await plugIn(world, { format: 'H264', coded });
    const copy = readFileSync(await copyOf(world.host, world.gateway.rtspUrl(id), { type: 'h264' }));
    const cards = cardsIn(copy, '-f h264 ');
    expectMovingCard(cards);
    expect(new Set(gapsOf(cards.map(({ frame }) => frame)).map((gap) => (gap + 4) % 4))).toEqual(new Set([1]));
    const filler = Buffer.alloc(100, 0xff);
    expect([Buffer.concat(coded).includes(filler), copy.includes(filler)]).toEqual([true, false]);
  });

  test('gets RTSPS on the same port, when there is a certificate', async () => {
    const { id } = await plugInWebcam(world);
    const args = ['--pipewire', 'host', '--tls-self-signed', ...WITH_RTSP];
    const gateway = closeAfterTest(await startGateway(world.host.env, args));
    await expectWebcamIn(await copyOf(world.host, gateway.rtspUrl(id, 'rtsps')));
  });
});

describe('a client with its own ways', () => {
  test('names no channels, keeps alive with an empty SET_PARAMETER, and starts where RTP-Info says', async () => {
    const { id } = await plugIn(world);
    const client = await connect();
    const [described, setUp, played] = await client.play(id, 'RTP/AVP/TCP;unicast');
    expect(described.body).toMatch(/packetization-mode=1;.*sprop-parameter-sets=Z[\w+/=]+,a[\w+/=]+\r\n/);
    expect(setUp.headers).toMatchObject({
      Transport: expect.stringContaining('interleaved=0-1'),
      Session: expect.stringMatching(/^\w+;timeout=55$/),
    });
    for (const method of ['SET_PARAMETER', 'GET_PARAMETER', 'OPTIONS']) {
      expect(await client.ask(method, id)).toMatchObject({ status: 200 });
    }
    await expectCardIn(client.rtp);
    expect(played.headers['RTP-Info']).toContain(`seq=${client.rtp()[0].header.sequence};`);
    expect(client.packets[0].channel, 'a sender report comes first').toBe(1);
  });

  test('names only a client_port, and a destination that gets nothing', async () => {
    const { id } = await plugIn(world);
    async function listenAt(address, port) {
      const socket = closeAfterTest(createSocket('udp4'));
      await once(socket.bind(port, address), 'listening');
      const packets = [];
      socket.on('message', (bytes) => packets.push(readRtp(bytes)));
      return { packets, port: socket.address().port };
    }
    const own = await listenAt('127.0.0.1', 0);
    const other = await listenAt('127.0.0.2', own.port);
    await (await connect()).play(id, `RTP/AVP;destination=127.0.0.2;client_port=${own.port}`);
    await expectCardIn(() => own.packets);
    expect(other.packets).toEqual([]);
  });

  test('is told why it gets nothing', async () => {
    const [camera, gone] = [await plugIn(world), await plugIn(world)];
    gone.close();
    await expect.poll(() => world.gateway.source(gone.id)).toMatchObject({ online: false });
    const client = await connect();
    for (const [request, status, cause] of [
      [['DESCRIBE', 'nothing'], 404, 'no source "nothing"'],
      [['DESCRIBE', gone.id], 503, 'offline'],
      [['DESCRIBE', `${camera.id}/4`], 404, '/1, /2 or /3'],
      [['DESCRIBE', `${camera.id}?audioCodec=mp3`], 400, 'opus or aac'],
      [['PLAY', camera.id], 455, 'no track has been set up'],
      [['ANNOUNCE', camera.id], 501, 'the methods are'],
      [['SETUP', `${camera.id}/trackID=0`, { Transport: 'RTP/AVP;multicast' }], 461, 'unicast'],
      [['SETUP', `${camera.id}/trackID=0`, { Transport: 'RTP/AVP;client_port=53-54' }], 461, 'from 1024'],
      [['SETUP', `${camera.id}/trackID=1`, { Transport: 'RTP/AVP/TCP' }], 404, 'no such track'],
      [['PLAY', camera.id, { Session: 'another' }], 454, 'ends with its connection'],
    ]) {
      expect(await client.ask(...request)).toMatchObject({ status, body: expect.stringContaining(cause) });
    }
  });
});

describe('keyframes', () => {
  async function threeKeyframes(id) {
    const client = await connect();
    await client.play(id);
    await until('three keyframes', () => keyframeSecondsIn(client.rtp()).length >= 3);
    return client;
  }

  test('come regularly only while a reader is there, from the encoder that others use', async () => {
    const { id } = await plugIn(world);
    const socket = await world.gateway.socket(`/sources/${id}/ws`);
    const client = await threeKeyframes(id);
    expect(Math.max(...gapsOf(keyframeSecondsIn(client.rtp())))).toBeLessThan(2.3);
    const shared = Buffer.concat(framesOf(socket, 'h264').map(({ data }) => data));
    expect(
      client
        .rtp()
        .slice(0, 30)
        .filter(({ payload }) => !shared.includes(payload.subarray(2))),
    ).toEqual([]);

    await client.ask('TEARDOWN', id);
    const start = framesOf(socket, 'h264').length + 5;
    await until('two and a half seconds', () => framesOf(socket, 'h264').length > start + 75);
    expect(
      framesOf(socket, 'h264')
        .slice(start)
        .filter(({ keyframe }) => keyframe),
    ).toEqual([]);
  });

  test.each([
    { frames: 32, isOwn: true },
    { frames: 120, isOwn: false },
  ])("are an H.264 camera's own if they come every $frames frames: $isOwn", async ({ frames, isOwn }) => {
    const coded = h264Card({ frames });
    const client = await threeKeyframes((await plugIn(world, { format: 'H264', coded })).id);
    const own = Buffer.concat(coded);
    const isOwnPacket = ({ payload }) => own.includes(payload.subarray(2));
    const large = client.rtp().filter(({ payload }) => payload.length > 20);
    expect(new Set(large.map(isOwnPacket))).toEqual(new Set([isOwn]));
    expect(Math.max(...gapsOf(keyframeSecondsIn(client.rtp())))).toBeLessThan(2.3);
    await expectCardIn(client.rtp);
  });
});

test('a change of size ends the stream, so that a recorder begins anew', async () => {
  const camera = await plugIn(world);
  const client = await connect();
  await client.play(camera.id);
  await expectCardIn(client.rtp);
  camera.change({ width: 480, height: 270 });
  await until('the end', client.hasEnded);
  await expect.poll(() => world.gateway.program.stderr).toContain('size has changed');
});
