import { describe, expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { ffmpeg, splitBefore } from '../../support/coded.ts';
import { useGateway, WITH_RTSP } from '../../support/gateway.ts';
import { h264In } from '../../support/outputs.ts';
import { until } from '../../support/processes.ts';
import { gapsOf } from '../../support/recordings.ts';
import { connectRtsp } from '../../support/rtsp-client.ts';
import { plugInWebcam } from '../../support/sound.ts';

const world = useGateway([...WITH_RTSP, '--max-viewers', '2', '--log-level', 'debug']);
const connect = (token, localAddress) => connectRtsp(world.gateway.rtspPort, { token, localAddress });
const framesOf = (client) => client.rtp().filter(({ header }) => header.marker);

async function play(id, token = world.gateway.signInToken) {
  const client = await connect(token);
  await client.play(id);
  await until('a frame', () => framesOf(client).length > 0);
  return client;
}

test('a reader is a viewer: listed, counted, recorded, limited, and ended by a revocation', async () => {
  const { gateway } = world;
  const camera = await plugInWebcam(world);
  const issued = await gateway.issue(['camera'], { name: 'recorder', sources: [camera.id] });
  const client = await play(camera.id, issued.token);
  expect(client.responses[0].body, 'its token does not reach the sound').not.toContain('m=audio');
  expect(await gateway.sessionsOf(camera.id)).toMatchObject([{ transport: 'rtsp', address: '127.0.0.1' }]);
  expect(await gateway.metrics()).toMatch(/^pipeglass_sessions 1$/m);
  expect(JSON.stringify(await gateway.json('/audit?type=view'))).toMatch(/recorder.*rtsp|rtsp.*recorder/i);

  const second = await play(camera.id);
  expect(await (await connect(issued.token)).ask('DESCRIBE', camera.id)).toMatchObject({
    status: 503,
    body: expect.stringContaining('--max-viewers'),
  });

  await gateway.remove(`/tokens/${issued.id}`);
  await until('the end', client.hasEnded);
  expect(second.hasEnded()).toBe(false);
  second.socket.destroy();
  await until('the camera to stop', () => !camera.isStreaming);
  expect(gateway.program.stderr + JSON.stringify(await gateway.json('/audit'))).not.toContain(issued.token);
});

test('only Basic is offered, a source out of reach is hidden, and wrong tokens count as over HTTP', async () => {
  const { gateway } = world;
  const camera = await plugIn(world);
  const stranger = await connect(undefined, '127.0.0.3');
  for (let tries = 0; tries < 30; tries++) {
    expect(await stranger.ask('DESCRIBE', camera.id)).toMatchObject({
      status: 401,
      headers: { 'WWW-Authenticate': 'Basic realm="Pipeglass"' },
    });
  }
  const { token } = await gateway.issue(['screen']);
  expect(await stranger.ask('DESCRIBE', `${camera.id}?token=${token}`)).toMatchObject({ status: 404 });
  expect(await stranger.ask('SETUP', `${camera.id}/trackID=0`, { Transport: 'RTP/AVP/TCP' })).toMatchObject({
    status: 401,
  });

  const statuses = [];
  while (statuses.at(-1) !== 429 && statuses.length < 40) {
    statuses.push((await stranger.ask('DESCRIBE', `${camera.id}?token=a-wrong-guess-${statuses.length}`)).status);
  }
  expect([statuses[0], statuses.at(-1), camera.starts]).toEqual([401, 429, 0]);
  expect(gateway.program.stderr + JSON.stringify(await gateway.json('/audit'))).not.toMatch(/a-wrong-guess/);
});

describe('nobody else notices', () => {
  test('requests that are malformed, oversized or endless', async () => {
    const viewer = await play((await plugIn(world)).id);
    const OPTIONS = 'OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n';
    for (const [bytes, status, cause] of [
      ['GET / HTTP/1.1\r\n\r\n', 400, 'no request of RTSP'],
      ['\x16\x03\x01\x02\x00', 400, 'no request of RTSP'],
      [`${OPTIONS}no colon\r\n\r\n`, 400, 'header is malformed'],
      [`${OPTIONS}Content-Length: -1\r\n\r\n`, 400, 'no number'],
      [`${OPTIONS}Content-Length: 99999999999\r\n\r\n`, 413, '4096 bytes'],
      [OPTIONS + 'A: b\r\n'.repeat(2000), 413, '8192 bytes'],
      ['$\x01\x00\x00'.repeat(1000), 429, 'too much'],
    ]) {
      const client = await connect();
      client.socket.write(bytes, 'latin1');
      await until('the end', client.hasEnded);
      expect(client.responses).toMatchObject([{ status, body: expect.stringContaining(cause) }]);
    }
    const before = framesOf(viewer).length;
    await until('more frames', () => framesOf(viewer).length > before + 5);
    expect(new Set(gapsOf(viewer.rtp().map(({ header }) => header.sequence)))).toEqual(new Set([1]));
  });

  test('a reader that stops reading, which loses whole frames and goes on at a keyframe', async () => {
    const noise = '-f lavfi -i color=gray:s=640x360:r=30:d=0.5,noise=alls=60:allf=t';
    const stream = ffmpeg(`${noise} -preset ultrafast -b:v 30M -x264-params aud=1 -f h264 -`);
    const { id } = await plugIn(world, {
      format: 'H264',
      width: 640,
      height: 360,
      coded: splitBefore(stream, /(?=\0\0\0.\t)/s),
    });
    const [stalled, other] = [await play(id), await play(id)];
    stalled.socket.pause();
    const start = framesOf(other).length;
    await until('four seconds for the other', () => framesOf(other).length > start + 120, 30_000);
    other.socket.destroy();
    stalled.socket.resume();
    const gaps = () => gapsOf(framesOf(stalled).map(({ header }) => header.timestamp / 90_000));
    await until('a gap', () =>
      gaps()
        .slice(0, -5)
        .some((seconds) => seconds > 1),
    );
    stalled.socket.destroy();
    // With this flag, FFmpeg fails on a frame that is damaged or lacks its reference.
    const decoded = ffmpeg(
      '-xerror -err_detect explode -f h264 -i - -s 2x2 -f rawvideo -pix_fmt gray -',
      h264In(stalled.rtp()),
    );
    expect(decoded.length / 4).toBe(framesOf(stalled).length);
  });
});
