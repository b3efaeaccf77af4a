// Records a live stream with FFmpeg, and judges what was recorded.
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { readCard } from './card.ts';
import { ffmpeg } from './coded.ts';
import { closeAfterTest, run, until } from './processes.ts';
import { beepDelays } from './sound.ts';
import { channelsOf, expectTones, LEFT_ONLY_TONE } from './tones.ts';

export const FFMPEG_8 = 'node_modules/.cache/conda/ffmpeg/bin/ffmpeg';

/** FFmpeg's own H.264 parser loses the time of the first picture that comes over RTP, whoever sends it. */
const ABOUT_FIRST_PICTURE = /^.*Timestamps are unset in a packet for stream 0.*\n/;

/** FFmpeg reads the initialization segment of live HLS again with each playlist. */
const ABOUT_INIT = /^.*Found duplicated MOOV Atom.*\n( +Last message repeated.*\n)*/gm;

/** Leaves out the two warnings that FFmpeg gives of every server. */
export const warningsOf = ({ stderr }, url) =>
  stderr.replace(url.startsWith('rtsp') ? ABOUT_FIRST_PICTURE : ABOUT_INIT, '');

let files = 0;

export const probe = async (input, ...args) =>
  JSON.parse(await run('ffprobe', ['-v', 'error', '-of', 'json', '-show_streams', '-show_format', ...args, input]));

/** The cards in a video file or stream, as FFmpeg decodes them. */
export function cardsIn(input, format = '') {
  const pixels = ffmpeg(
    `${format}-i - -an -vsync passthrough -enc_time_base 1/90000 -s 48x24 -f rawvideo -pix_fmt rgb24 -`,
    input,
  );
  const size = 48 * 24 * 3;
  return Array.from({ length: pixels.length / size }, (_, at) =>
    readCard({ data: pixels.subarray(at * size), width: 48, height: 24, channels: 3 }),
  );
}

export function expectMovingCard(cards) {
  expect(new Set(cards.map(({ frame }) => frame))).toEqual(new Set([0, 1, 2, 3]));
  expect(cards.at(-1).colourError).toBeLessThanOrEqual(10);
}

/** Copies so many seconds into a file, and returns its path. A warning of FFmpeg's fails the test. */
export async function copyOf(host, url, { seconds = 2, input = [], program = 'ffmpeg', type = 'mkv' } = {}) {
  const file = `${host.folder}/copy${files++}.${type}`;
  const args = ['-nostdin', '-v', 'warning', ...input, '-i', url, '-t', String(seconds), '-c', 'copy', file];
  const reader = closeAfterTest(host.spawn(program, ...args));
  await until('FFmpeg to end', () => reader.hasEnded, 30_000 + 1000 * seconds);
  expect([await reader.exited, warningsOf(reader, url)]).toEqual([0, '']);
  return file;
}

export const expectLeftOnlyToneIn = (file) =>
  expectTones(channelsOf(ffmpeg(`-i ${file} -ss 0.5 -t 1 -f s16le -`)), LEFT_ONLY_TONE);

/** Asserts that a file has the picture and the sound of `plugInWebcam`. */
export async function expectWebcamIn(file, audioCodec = 'aac') {
  expect((await probe(file)).streams).toMatchObject([
    { codec_name: 'h264', width: 320, height: 180 },
    { codec_name: audioCodec, channels: 2, sample_rate: '48000' },
  ]);
  expectMovingCard(cardsIn(readFileSync(file)));
  expectLeftOnlyToneIn(file);
}

/** The times of a file's pictures in seconds, and whether each is a keyframe. */
export async function picturesOf(file) {
  const { packets } = await probe(file, '-select_streams', 'v', '-show_entries', 'packet=pts_time,flags');
  return packets.map(({ pts_time, flags }) => ({ seconds: Number(pts_time), isKeyframe: flags.startsWith('K') }));
}

/** Returns for each flash of `plugInClapper` in a file how many ms later its beep came. */
export async function clapsIn(file) {
  async function levels(source, filter, tag, least) {
    const entries = ['-f', 'lavfi', '-show_entries', `frame=pts_time:frame_tags=lavfi.${tag}`, '-of', 'json'];
    const args = ['-v', 'error', ...entries, `${source}=${file},${filter}`];
    const { frames } = JSON.parse(await run('ffprobe', args, { timeout: 180_000 }));
    return frames.map(({ pts_time, tags }) => [1000 * pts_time, Number(tags[`lavfi.${tag}`]) > least]);
  }
  const picture = await levels('movie', 'signalstats', 'signalstats.YAVG', 128);
  const peaks = 'asetnsamples=256,astats=metadata=1:reset=1:measure_perchannel=none:measure_overall=Peak_level';
  const sound = await levels('amovie', peaks, 'astats.Overall.Peak_level', -14);
  return beepDelays(picture, sound);
}

export const gapsOf = (times) => times.slice(1).map((time, index) => time - times[index]);
