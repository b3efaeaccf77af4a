// A change of a setting reaches the streams that are open. FFmpeg plays them.
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { useGateway, WITH_RTSP } from '../../support/gateway.ts';
import { closeAfterTest, start, until } from '../../support/processes.ts';
import { follow } from '../../support/programs.ts';
import { connectRtsp } from '../../support/rtsp-client.ts';
import { framesOf, listen, plugInMicrophone } from '../../support/sound.ts';
import { channelsOf, hasTones } from '../../support/tones.ts';

const world = useGateway(WITH_RTSP);
const change = (id, json) => world.gateway.ok(`/sources/${id}`, { method: 'PATCH', json });

let files = 0;
/** Follows what FFmpeg makes of a stream, in records of so many bytes. */
function play(url, output, recordBytes) {
  const file = `${world.host.folder}/played${files++}`;
  const input = [
    '-v',
    'error',
    '-analyzeduration',
    '1',
    ...(url.startsWith('rtsp') ? ['-rtsp_transport', 'tcp'] : []),
    '-i',
    url,
  ];
  return follow(start('ffmpeg', [...input, ...output.split(' '), '-flush_packets', '1', file]), file, recordBytes);
}

function earOn(url) {
  const played = play(url, '-vn -f s16le -ac 2 -ar 48000', 4 * 4800);
  return { next: async () => channelsOf(await played.nextRecord()) };
}

async function addRelay(source, name) {
  const { gateway } = world;
  const url = `${gateway.origin}/api/v1/publish/${name}/whip`;
  const { id } = await gateway.post('/relays', { source, url, token: gateway.signInToken });
  closeAfterTest({ close: () => gateway.remove(`/relays/${id}`).then(() => gateway.remove(`/publish/${name}`)) });
}

const allHear = (ears, tones) =>
  Promise.all(
    Object.entries(ears).map(([name, ear]) =>
      until(`${tones} in ${name}`, async () => hasTones(await ear.next(), tones)),
    ),
  );
const SILENCE = [[], []];

test("a picture's sound changes in every stream that named none, within its token's reach", async () => {
  const { gateway } = world;
  const [low, high] = [await plugInMicrophone(world, [440, 0]), await plugInMicrophone(world, [0, 1000])];
  const { id } = await plugIn(world, { width: 64, height: 48, fps: 10 });
  await change(id, { audio: low.id });
  const guest = gateway.as(await gateway.issue(['camera', 'microphone'], { sources: [id, low.id] }));
  await addRelay(id, 'sounding');
  const following = {
    MP4: earOn(gateway.mediaUrl(`${id}/stream.mp4`)),
    RTSP: earOn(gateway.rtspUrl(id)),
    HLS: earOn(gateway.mediaUrl(`${id}/hls/index.m3u8`)),
    relay: await listen(gateway, (await gateway.findSource('published-sounding.sound')).id),
  };
  const named = earOn(gateway.mediaUrl(`${id}/stream.mp4?audio=${low.id}`));
  const limited = earOn(guest.mediaUrl(`${id}/stream.mp4`));
  const socket = await gateway.socket(`/sources/${id}/ws?format=h264`);
  await allHear({ ...following, named, limited }, [[440], []]);
  const sessions = await gateway.sessionsOf(id);

  await change(id, { audio: 'none' });
  await allHear({ ...following, limited }, SILENCE);
  await change(id, { audio: high.id });
  await allHear(following, [[], [1000]]);
  await Promise.all([allHear({ named }, [[440], []]), allHear({ limited }, SILENCE)]);
  await change(high.id, { channels: [2, 2] });
  await allHear(following, [[1000], [1000]]);

  const after = await gateway.sessionsOf(id);
  expect(after.map((session) => session.id)).toEqual(sessions.map((session) => session.id));
  expect(after.map(({ audio }) => audio).sort()).toEqual([low.id, high.id, high.id, high.id, high.id, null].sort());
  const times = framesOf(socket, 'opus').map(({ timeUs }) => timeUs);
  expect(times.filter((time, at) => time - times[at - 1] < 10_000)).toEqual([]);
  expect(await guest.source(id)).toMatchObject({ audio: null, chosenAudio: 'none' });
});

test('a stream that began without sound gains it, or ends if its client comes back by itself', async () => {
  const { gateway } = world;
  const [{ id }, microphone] = [
    await plugIn(world, { width: 64, height: 48 }),
    await plugInMicrophone(world, [440, 0]),
  ];
  const [frames, mse, refusing] = await Promise.all(
    ['h264', 'mp4', 'h264&audio=none'].map((format) => gateway.socket(`/sources/${id}/ws?format=${format}`)),
  );
  const file = await gateway.ok(`/sources/${id}/stream.mp4`);
  const recorder = await connectRtsp(gateway.rtspPort, { token: gateway.signInToken });
  await recorder.play(id);
  await addRelay(id, 'late');
  await gateway.findSource('published-late');
  const waiting = {
    MP4: earOn(gateway.mediaUrl(`${id}/stream.mp4?audioTrack=always`)),
    HLS: earOn(gateway.mediaUrl(`${id}/hls/index.m3u8?audioTrack=always`)),
  };
  await allHear(waiting, SILENCE);
  expect(framesOf(frames, 'opus')).toEqual([]);

  await change(id, { audio: microphone.id });
  await allHear(waiting, [[440], []]);
  expect(await mse.ended).toBe('1008 its picture has a sound now');
  await until('sound, and the end of RTSP', () => framesOf(frames, 'opus').length > 10 && recorder.hasEnded());
  await allHear({ relay: await listen(gateway, (await gateway.findSource('published-late.sound')).id) }, [[440], []]);
  expect(framesOf(refusing, 'opus')).toEqual([]);
  expect((await gateway.sessionsOf(id)).map(({ transport }) => transport).sort()).toEqual([
    'hls',
    'http',
    'http',
    'websocket',
    'websocket',
  ]);
  await file.body.cancel();
});

test("the picture's settings reach every open stream", async () => {
  const { gateway } = world;
  const halves = { width: 64, height: 48, fps: 10, colourAt: (x) => (x < 0.5 ? [200, 200, 200] : [60, 60, 60]) };
  const { id } = await plugIn(world, halves);
  await addRelay(id, 'showing');
  await gateway.findSource('published-showing');
  const routes = [
    `${id}/stream.mp4`,
    `${id}/stream.mjpeg?rendition=1`,
    `${id}/hls/index.m3u8`,
    'published-showing/stream.mjpeg',
  ];
  const players = [...routes.map(gateway.mediaUrl), gateway.rtspUrl(id)].map((url) =>
    play(url, '-an -vsync passthrough -vf scale=8:1:flags=neighbor -pix_fmt rgb24 -f rawvideo', 24),
  );
  const isNear = (row, [left, right]) => Math.abs(row[6] - left) < 6 && Math.abs(row[15] - right) < 6;
  for (const [changes, shades] of [
    [{ maxFps: 5, bitrate: 200_000 }, [200, 60]],
    [{ flip: 'horizontal' }, [60, 200]],
    [{ rotate: 180, colour: { range: 'full' } }, [188, 68]],
  ]) {
    await change(id, changes);
    await Promise.all(
      players.map((player, at) =>
        until(`${shades} in player ${at}`, async () => isNear(await player.nextRecord(), shades)),
      ),
    );
  }
  expect(await gateway.sessionsOf(id)).toHaveLength(4);
});
