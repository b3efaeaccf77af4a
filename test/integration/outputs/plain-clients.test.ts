// Clients that have one field for a URL, and perhaps one for a password.
import { describe, expect, test } from 'vitest';
import { nowUs } from '../../../server/base/clock.ts';
import { META } from '../../../server/pipewire/spa.ts';
import { plugIn } from '../../support/camera.ts';
import { readCard } from '../../support/card.ts';
import { ffmpeg, jpegCard, splitBefore } from '../../support/coded.ts';
import { decodeImage, useGateway } from '../../support/gateway.ts';
import { createPeer } from '../../support/peer.ts';
import { until } from '../../support/processes.ts';
import { copyOf, expectWebcamIn, probe } from '../../support/recordings.ts';
import { basic } from '../../support/rtsp-client.ts';
import { framesOf, plugInWebcam } from '../../support/sound.ts';
import { channelsOf, expectTones, LEFT_ONLY_TONE } from '../../support/tones.ts';

const world = useGateway(['--log-level', 'debug']);

/** Cuts frames as simple clients do: from a start marker to the first end marker. */
async function jpegsFrom(path, count) {
  let body = Buffer.alloc(0);
  const jpegs = () => body.toString('latin1').match(/\xff\xd8.*?\xff\xd9/gs) ?? [];
  for await (const chunk of (await world.gateway.ok(`/sources/${path}`)).body) {
    body = Buffer.concat([body, chunk]);
    if (jpegs().length >= count) break;
  }
  return jpegs().map((text) => Buffer.from(text, 'latin1'));
}

describe('a token', () => {
  test('works as a Basic password and in the path, only for media, and reaches no log', async () => {
    const { gateway } = world;
    const { id } = await plugInWebcam(world);
    const { token } = await gateway.issue(['admin']);
    const withPassword = `${gateway.origin.replace('//', `//any:${token}@`)}/api/v1/sources/${id}/stream.mp4?audioCodec=aac`;
    await expectWebcamIn(await copyOf(world.host, withPassword));

    const inPath = (path, secret = token) => fetch(`${gateway.origin}/t/${secret}/api/v1${path}`);
    const snapshot = await inPath(`/sources/${id}/snapshot.png?1700000000`);
    expect(readCard(await decodeImage(await snapshot.bytes())).colourError).toBeLessThanOrEqual(5);
    const asPassword = (path) => gateway.api(path, { token: null, headers: { authorization: basic(token) } });
    const refused = [
      await inPath('/tokens'),
      await asPassword('/tokens'),
      await inPath(`/sources/${id}/frame`, 'a-wrong-secret-0123456789'),
      await inPath('/nothing'),
    ];
    expect(refused.map(({ status }) => status)).toEqual([401, 401, 401, 404]);
    const told = await Promise.all(refused.map((response) => response.text()));
    const records = [...told, gateway.program.stderr, JSON.stringify(await gateway.json('/audit'))].join();
    expect([token, basic(token).slice(6), 'a-wrong-secret'].filter((secret) => records.includes(secret))).toEqual([]);
  });

  test('in the path lasts through a WHEP session, as Mainsail uses one', async () => {
    const { gateway } = world;
    const { id } = await plugIn(world);
    const url = `${gateway.origin}/t/${(await gateway.issue(['camera'])).token}/api/v1/sources/${id}/whep`;
    expect((await fetch(url, { method: 'OPTIONS' })).status).toBe(204);
    let session = null;
    async function offer(_, body) {
      const response = await fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/sdp' } });
      session = new URL(response.headers.get('location'), url);
      return response;
    }
    await (await createPeer({ ...gateway, offer }, id)).connect();
    expect((await fetch(session, { method: 'DELETE' })).ok).toBe(true);
    expect(await gateway.sessionsOf(id)).toEqual([]);
  });

  test('is not asked of a browser as a password', async () => {
    const challengeTo = async (agent) => {
      const response = await world.gateway.api('/sources/any/stream.mjpeg', {
        token: null,
        headers: { 'user-agent': agent },
      });
      return response.headers.get('www-authenticate');
    };
    expect(await challengeTo('Lavf/59.27.100')).toBe('Basic realm="Pipeglass", Bearer');
    expect(await challengeTo('Mozilla/5.0')).toBe('Bearer');
  });
});

describe('stream.mjpeg', () => {
  test('takes fps, width and quality', async () => {
    const camera = await plugIn(world);
    const [fine] = await jpegsFrom(`${camera.id}/stream.mjpeg?width=160&quality=95`, 1);
    const before = camera.sent;
    const [coarse] = await jpegsFrom(`${camera.id}/stream.mjpeg?width=160&quality=20&fps=5&cacheBust=1`, 6);
    expect(camera.sent - before, 'six pictures take a second').toBeGreaterThanOrEqual(20);
    const image = await decodeImage(fine);
    expect([image.width, image.height, readCard(image).colourError <= 6]).toEqual([160, 90, true]);
    expect(coarse.length).toBeLessThan(0.8 * fine.length);
  });

  test.each([0xe0, 0xe1, 0xe2])("leaves out a thumbnail in a camera's segment %d", async (marker) => {
    const [thumbnail] = jpegCard({ width: 32, height: 16 });
    const length = thumbnail.length + 8;
    const segment = Buffer.concat([Buffer.of(0xff, marker, length >> 8, length), Buffer.from('Exif\0\0'), thumbnail]);
    const coded = jpegCard().map((frame) => Buffer.concat([frame.subarray(0, 2), segment, frame.subarray(2)]));
    const { id } = await plugIn(world, { format: 'MJPG', coded });
    for (const jpeg of await jpegsFrom(`${id}/stream.mjpeg`, 2)) {
      const image = await decodeImage(jpeg);
      expect([splitBefore(jpeg, /(?=\xff\xd8)/).length, image.width, readCard(image).colourError <= 6]).toEqual([
        1,
        320,
        true,
      ]);
    }
  });
});

/** Stamps each frame as a driver does: with a jitter of its own, which a busy machine does not add to. */
function stampWithJitter() {
  const intervalUs = 1e6 / 30;
  let slot = 0;
  return ({ metas }, count) => {
    slot = Math.max(slot + 1, Math.floor(nowUs() / intervalUs) - 3);
    const timeUs = Math.round(slot * intervalUs + 1000 * [0, 6, -5, 2, -6][count % 5]);
    metas.get(META.Header).setBigInt64(8, 1000n * BigInt(timeUs), true);
  };
}

test.each(['mkv', 'mp4', 'ts', 'flv'])("FFmpeg's copy of stream.mp4 to %s has the camera's rate", async (type) => {
  const { id } = await plugInWebcam(world, { tamper: stampWithJitter() });
  const url = world.gateway.mediaUrl(`${id}/stream.mp4?audioCodec=aac`);
  const [video] = (await probe(await copyOf(world.host, url, { type, seconds: 1.5 }))).streams;
  const [frames, seconds] = video.r_frame_rate.split('/');
  expect(frames / seconds).toBeCloseTo(30, 0);
});

test('AAC over the WebSocket is ADTS, which FFmpeg decodes', async () => {
  const { id } = await plugInWebcam(world);
  const socket = await world.gateway.socket(`/sources/${id}/ws?audioCodec=aac`);
  await until('two seconds', () => framesOf(socket, 'aac').length > 90);
  expect(socket.messages).toContainEqual(expect.objectContaining({ type: 'audio', codec: 'mp4a.40.2' }));
  const stream = Buffer.concat(framesOf(socket, 'aac').map(({ data }) => data));
  expectTones(channelsOf(ffmpeg('-f aac -i - -ss 0.5 -f s16le -', stream)), LEFT_ONLY_TONE);
});
