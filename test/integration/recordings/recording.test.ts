import { readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { h264Card } from '../../support/coded.ts';
import { change, errorAt, GREEN_MASK, greenIn, MASKED_CARD } from '../../support/edits.ts';
import { allowFaults } from '../../support/fault-watch.ts';
import { BIN, useGateway } from '../../support/gateway.ts';
import { picturesIn } from '../../support/outputs.ts';
import { expectOneLine, run, start, until } from '../../support/processes.ts';
import {
  clipPath,
  expectToDecode,
  filesIn,
  record,
  saveClip,
  spansOf,
  timeText,
  untilRecorded,
} from '../../support/recorded.ts';
import {
  cardsIn,
  expectLeftOnlyToneIn,
  expectMovingCard,
  expectWebcamIn,
  picturesOf,
  probe,
} from '../../support/recordings.ts';
import { framesOf, plugInMicrophone, plugInWebcam } from '../../support/sound.ts';

const world = useGateway();
const filesOf = (id) =>
  filesIn(`${world.env.PIPEGLASS_STATE_DIR}/recordings`).filter((file) => file.includes(`/${id}/`));
const problemOf = async (path, init) => (await world.gateway.api(path, init)).json();

async function stop(id) {
  await change(world.gateway, id, { record: null });
  await until('the last file', () => !filesOf(id).some((file) => file.endsWith('_open.mp4')));
}

test('a webcam is recorded with its sound, shows it, is no viewer, and shares its encoder with one', async () => {
  const { gateway } = world;
  const camera = await plugInWebcam(world);
  const { id } = camera;
  const span = await record(gateway, id, 2.5);
  const source = await gateway.source(id);
  expect(source).toMatchObject({ record: true, recording: true, capturing: true, viewers: 0, error: null });
  expect(await gateway.source(source.audio)).toMatchObject({ record: null, recording: true, viewers: 0 });
  expect(await gateway.sessionsOf(id)).toEqual([]);
  expect(Math.abs(span[1] - Date.now())).toBeLessThan(3000);
  await expectWebcamIn(await saveClip(world, id, span));

  const socket = await gateway.socket(`/sources/${id}/ws`);
  await until('frames', () => framesOf(socket, 'h264').length > 5);
  const watched = framesOf(socket, 'h264').at(-1).data;
  await stop(id);
  const [file, ...others] = filesOf(id);
  expect([readFileSync(file).includes(watched.subarray(-40)), others]).toEqual([true, []]);
  await expectWebcamIn(file);
  const metrics = await gateway.metrics();
  expect(metrics).toContain(`pipeglass_source_recorded_bytes{source="${id}",kind="camera"} ${statSync(file).size}\n`);
  expect(metrics).toMatch(/^pipeglass_recordings_free_bytes \d+$/m);
  await expect.poll(() => gateway.source(source.audio)).toMatchObject({ recording: false });
});

test('an H.264 camera is stored as it came, until it is masked', async () => {
  const { gateway } = world;
  const coded = h264Card();
  const { id } = await plugIn(world, { format: 'H264', coded });
  const span = await record(gateway, id, 1.5);
  const clip = await saveClip(world, id, span);
  expect((await gateway.source(id)).encoder).toBe('passthrough');
  const bytes = readFileSync(clip);
  expect(coded.filter((frame) => !bytes.includes(frame.subarray(-50)))).toEqual([]);

  await change(gateway, id, { masks: GREEN_MASK });
  const maskedAtMs = Date.now() + 200;
  const [startMs, endMs] = await untilRecorded(gateway, id, 1, maskedAtMs);
  const pictures = picturesIn(readFileSync(await saveClip(world, id, [maskedAtMs, endMs])), '-f mp4');
  expect([startMs, pictures.filter(greenIn), filesOf(id).length]).toEqual([span[0], [], 1]);
  expect(errorAt(pictures.at(-1), MASKED_CARD)).toBeLessThanOrEqual(12);
  await stop(id);
});

test('a sound is recorded by itself', async () => {
  const { id } = await plugInMicrophone(world, [440, 0]);
  const clip = await saveClip(world, id, await record(world.gateway, id, 2));
  expect((await probe(clip)).streams).toMatchObject([{ codec_name: 'aac' }]);
  expectLeftOnlyToneIn(clip);
  await stop(id);
  expectToDecode(clip, ...filesOf(id));
});

test('a replug is a gap that a clip plays across, and changes of size make no new files', async () => {
  allowFaults(/capture stopped/);
  const { gateway } = world;
  const first = await plugIn(world, { name: 'gate' });
  const [startMs] = await record(gateway, first.id, 1);
  first.close();
  await expect.poll(() => gateway.source(first.id)).toMatchObject({ online: false, recording: false });
  const camera = await plugIn(world, { name: 'gate' });
  await untilRecorded(gateway, camera.id, 0.5, Date.now());
  const widths = [480, 160, 320, 240, 400];
  for (const width of widths) {
    camera.change({ width });
    await until('the new size', async () => (await gateway.snapshot(camera.id)).width === width);
    const { sent } = camera;
    await until('frames of that size', () => camera.sent > sent + 5);
  }
  await stop(camera.id);
  const spans = await spansOf(gateway, camera.id);
  expect([spans.length, filesOf(camera.id).length]).toEqual([2, 2]);
  const clip = await saveClip(world, camera.id, [startMs, spans[1][1]]);
  const { frames } = await probe(clip, '-show_entries', 'frame=width');
  const shownWidths = frames.map(({ width }) => width).filter((width, at, all) => width !== all[at - 1]);
  expect(shownWidths).toEqual([320, ...widths]);
  expectMovingCard(cardsIn(readFileSync(clip)));

  const { status, detail } = await problemOf(clipPath(camera.id, spans[0][1] + 10, 0.5));
  const there = `from ${timeText(startMs)} to ${timeText(spans[1][1])}, and the next begins at ${timeText(spans[1][0])}`;
  expect([status, detail]).toEqual([404, expect.stringContaining(there)]);
});

test('a still screen is one span with one keyframe, and any time in it can be played', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world, { format: 'BGRx', fps: 0, properties: { 'media.role': 'Screen' } });
  const [startMs, endMs] = await record(gateway, id, 4);
  await stop(id);
  const keyframes = (await picturesOf(filesOf(id)[0])).filter(({ isKeyframe }) => isKeyframe);
  expect([(await spansOf(gateway, id)).length, keyframes.length]).toEqual([1, 1]);
  const cards = cardsIn(readFileSync(await saveClip(world, id, [(startMs + endMs) / 2, (startMs + endMs) / 2 + 100])));
  expect([cards[0].frame, cards[0].colourError <= 10]).toEqual([0, true]);
});

test('a clip obeys Range and keeps its bytes while it grows, and bad requests say what there is', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  const [startMs, endMs] = await record(gateway, id, 1);
  const path = clipPath(id, startMs, 600);
  const whole = await gateway.bytes(path);
  await untilRecorded(gateway, id, 1.5, endMs);
  const ranged = (range, headers) => gateway.api(path, { headers: { range, ...headers } });
  const rest = await ranged('bytes=100-');
  expect([rest.status, rest.headers.get('content-range')]).toEqual([
    206,
    `bytes 100-${whole.length - 1}/${whole.length}`,
  ]);
  expect(Buffer.from(await rest.arrayBuffer()).equals(whole.subarray(100))).toBe(true);
  const beyond = await ranged(`bytes=${whole.length}-`);
  expect([beyond.status, beyond.headers.get('content-range')]).toEqual([416, `bytes */${whole.length}`]);
  expect((await ranged('bytes=1-1', { 'if-range': '"other"' })).status).toBe(200);
  const head = await gateway.api(path, { method: 'HEAD' });
  expect(Number(head.headers.get('content-length'))).toBeGreaterThan(whole.length);
  // This is how Safari begins.
  expect((await (await ranged('bytes=0-1')).arrayBuffer()).byteLength).toBe(2);

  const there = `has recordings from ${timeText(startMs)} to`;
  for (const [route, status, cause] of [
    [clipPath(id, startMs - 60_000, 10), 404, 'nothing was recorded'],
    [clipPath(id, startMs, 1e6), 400, 'at most 3600 seconds'],
    [clipPath(id, startMs, -1), 400, 'more than 0'],
    [`/sources/${id}/clip.mp4?start=2030-02-30T00:00:00Z&duration=1`, 400, 'RFC 3339'],
    [`/sources/${id}/recordings?from=yesterday`, 400, 'RFC 3339'],
    [`/sources/${id}/recordings?from=${timeText(2)}&to=${timeText(1)}`, 400, 'later than from'],
  ]) {
    expect(await problemOf(route)).toMatchObject({ status, detail: expect.stringMatching(`${cause}.*${there}`) });
  }
  expect((await problemOf('/sources/..%2F..%2Ftokens/recordings')).status).toBe(404);
  await stop(id);
});

test('deleting a stretch of the file that is being written keeps the rest, and the recording goes on', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  const [startMs] = await record(gateway, id, 2.5);
  expect((await problemOf(`/sources/${id}/recordings?form=${timeText(startMs)}`, { method: 'DELETE' })).status).toBe(
    400,
  );
  const toMs = Date.now();
  await gateway.remove(`/sources/${id}/recordings?from=${timeText(startMs + 1500)}&to=${timeText(toMs)}`);
  await untilRecorded(gateway, id, 0.5, toMs);
  await stop(id);
  const [before, after, ...others] = await spansOf(gateway, id);
  expect([before[0], before[1] <= startMs + 1500, after[0] >= toMs - 50, others]).toEqual([startMs, true, true, []]);
  expectToDecode(...filesOf(id));
  expect((await gateway.json('/audit?type=write')).entries).toContainEqual(
    expect.objectContaining({ source: id, what: expect.stringContaining('deleted the recordings from') }),
  );
  await gateway.remove(`/sources/${id}/recordings`);
  expect([filesOf(id), await spansOf(gateway, id)]).toEqual([[], []]);
});

test('the command line lists spans and saves a clip', async () => {
  const { gateway, host } = world;
  const { id } = await plugIn(world);
  await record(gateway, id, 1.5);
  await stop(id);
  const [[startMs, endMs]] = await spansOf(gateway, id);
  const env = { ...world.env, PIPEGLASS_URL: gateway.origin, TZ: 'Asia/Tokyo' };
  const pipeglass = (...args) => run('node', [BIN, ...args], { env });
  expect(await pipeglass('recordings', '--from', '1h')).toMatch(
    new RegExp(`${id} +${timeText(startMs)} +${timeText(endMs)} +0:00:0`),
  );
  const local = timeText(startMs + 9 * 3_600_000)
    .slice(0, 19)
    .replace('T', ' ');
  const file = `${host.folder}/saved.mp4`;
  expect(await pipeglass('clip', id, '--start', local, '-o', file)).toBe(`${file}\n`);
  expectMovingCard(cardsIn(readFileSync(file)));
  await expectOneLine(start('node', [BIN, 'clip', id, '--start', '2d'], env), /has recordings from/, 5);
  await expectOneLine(start('node', [BIN, 'clip', id, '--start', 'noon'], env), /expected a time/, 2);
});
