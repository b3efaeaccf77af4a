import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import * as mediabunny from 'mediabunny';
import { expect, test } from 'vitest';
import { ClockFollower } from '../../../server/engine/audio/clock-follower.ts';
import { positionAt, Timeline } from '../../../server/engine/audio/timeline.ts';
import { erase } from '../../../server/recordings/erase.ts';
import { ffmpeg } from '../../support/coded.ts';
import { seededRandom } from '../../support/random.ts';
import { expectToDecode, filesIn } from '../../support/recorded.ts';
import { probe } from '../../support/recordings.ts';
import {
  asAac,
  bytesOf,
  counting,
  DOOR,
  FPS,
  MICROPHONE,
  NOON,
  numberedFrames,
  numbersIn,
  openTape,
} from '../../support/tape.ts';
import { RATE } from '../../support/tones.ts';

const FRAMES = numberedFrames(200);
let clips = 0;

async function saved(tape, from, to, mayHear) {
  const file = `${tape.root}/clip${clips++}.mp4`;
  writeFileSync(file, await bytesOf(await tape.clip(NOON + from, NOON + to, mayHear)));
  return file;
}

/** A sound card that beeps in the middle of each second, and runs at `speed` times the right pace. */
function* beeps(fromMs, toMs, speed = 1) {
  const QUANTUM = 1024;
  const follower = new ClockFollower();
  const timeline = new Timeline();
  const stepMs = 1000 / (RATE * speed);
  timeline.takeUpTo(positionAt(1000 * fromMs));
  for (let ms = fromMs; ms < toMs; ms += QUANTUM * stepMs) {
    const samples = new Float32Array(2 * QUANTUM);
    for (let at = 0; at < QUANTUM; at++) {
      const timeMs = ms + at * stepMs;
      if ((timeMs + 500) % 1000 < 100) samples.fill(0.5 * Math.sin(2 * Math.PI * timeMs), 2 * at, 2 * at + 2);
    }
    const placed = follower.place(samples, positionAt(1000 * (ms + QUANTUM * stepMs)));
    timeline.mix(placed.position, placed.samples);
    yield* timeline.takeUpTo(follower.position);
  }
  follower.close();
}

/** Returns when each beep begins, in ms. It counts samples, as a player does. */
function beepsIn(file) {
  const samples = new Int16Array(new Uint8Array(ffmpeg(`-i ${file} -vn -ac 1 -ar 8000 -f s16le -`)).buffer);
  const onsets = [];
  let lastLoud = -8000;
  for (const [at, sample] of samples.entries()) {
    if (Math.abs(sample) < 5000) continue;
    if (at - lastLoud > 400) onsets.push(at / 8);
    lastLoud = at;
  }
  return onsets;
}

/** Returns for each beep how far it is from the nearest picture of a second's middle. */
function offsetsIn(file) {
  const numbers = numbersIn(file);
  const flashes = numbers.flatMap((number, index) => (number % FPS === FPS / 2 ? (1000 * index) / FPS : []));
  return beepsIn(file).map((beep) => Math.min(...flashes.map((flash) => Math.abs(beep - flash))));
}

const withBeeps = (tape, seconds, { sound = MICROPHONE, speed = 1 } = {}) => {
  const { monotonicMs } = tape.time;
  return { sound, sounds: asAac(beeps(Math.max(monotonicMs - 500, 0), monotonicMs + 1000 * seconds + 100, speed)) };
};

test.each([
  ['within a file', 1300, 2700],
  ['across files', 3450, 13_000],
  ['from just before the first file', -500, 1000],
  ['past the end', 19_000, 60_000],
])('a clip %s shows just the pictures of its time', async (_, from, to) => {
  const tape = openTape();
  await tape.record(FRAMES);
  const file = await saved(tape, from, to);
  const wanted = counting(Math.max(Math.floor(from / 100), 0), Math.min(to / 100, 200));
  expect(numbersIn(file)).toEqual(wanted);
  expect(Number((await probe(file)).format.duration)).toBeCloseTo(wanted.length / FPS, 2);
});

test('a clip is a plain MP4 that FFmpeg and mediabunny seek in, and each range has the same bytes', async () => {
  const tape = openTape();
  await tape.record(FRAMES, withBeeps(tape, 20));
  const file = await saved(tape, 2500, 18_000);
  const whole = readFileSync(file);
  expect(whole.toString('latin1').match(/ftyp|moov|mdat|moof|mvex/g)).toEqual(['ftyp', 'moov', 'mdat']);
  expectToDecode(file);
  expect(numbersIn(file, '-ss 10 ')).toEqual(counting(125, 180));
  const input = new mediabunny.Input({ formats: [mediabunny.MP4], source: new mediabunny.BufferSource(whole) });
  const packets = new mediabunny.EncodedPacketSink(await input.getPrimaryVideoTrack());
  expect((await packets.getKeyPacket(10)).timestamp).toBeCloseTo(9.5, 3);

  const again = await openTape({ root: tape.root }).clip(NOON + 2500, NOON + 18_000);
  const random = seededRandom(2);
  for (let tries = 0; tries < 30; tries++) {
    const [start, end] = [random() ** 3, random()]
      .map((share) => Math.floor(share * whole.length))
      .sort((a, b) => a - b);
    expect((await bytesOf(again, start, end)).equals(whole.subarray(start, end)), `${start}-${end}`).toBe(true);
  }
});

test('a clip across files has the same samples as one across none', async () => {
  const [cut, uncut] = [openTape(), openTape()];
  await cut.record(FRAMES, withBeeps(cut, 20));
  await uncut.record(FRAMES, { ...withBeeps(uncut, 20), fileMs: 60_000 });
  const soundOf = async (tape) => ffmpeg(`-i ${await saved(tape, 1000, 19_000)} -vn -c copy -f adts -`);
  expect([filesIn(cut.folder).length, (await soundOf(cut)).equals(await soundOf(uncut))]).toEqual([5, true]);
});

test('sound stays with its picture across gaps, holes, erasures and files that have none', async () => {
  const tape = openTape();
  await tape.record(FRAMES.slice(0, 20));
  for (const start of [20, 60, 100, 140]) {
    tape.time.monotonicMs += 3000;
    const { sound, sounds } = withBeeps(tape, 4);
    const isInHole = ({ timeUs }) => start === 60 && timeUs % 1e6 < 0.37e6;
    await tape.record(FRAMES.slice(start, start + 40), {
      sound,
      sounds: [...sounds].filter((each) => !isInHole(each)),
    });
  }
  await erase(tape.store, DOOR, { fromMs: NOON + 19_900, toMs: NOON + 20_100 });
  const file = await saved(tape, 0, 60_000);
  const offsets = offsetsIn(file);
  expect([offsets.length >= 14, offsets.filter((ms) => ms > 25)]).toEqual([true, []]);
  expectToDecode(file, ...filesIn(tape.folder));
});

test('after ten minutes of a sound card that is 0.2% slow, beeps are on time', async () => {
  const tape = openTape();
  tape.time.monotonicMs = 1000;
  await tape.record(Array(30).fill(FRAMES).flat(), { ...withBeeps(tape, 600, { speed: 0.998 }), fileMs: 60_000 });
  const offsets = offsetsIn(await saved(tape, 0, 601_000));
  expect([filesIn(tape.folder).length, offsets.length, offsets.filter((ms) => ms > 25)]).toEqual([10, 600, []]);
});

test('a sound that the caller may not hear is not in the bytes, and is silence beside one that it may', async () => {
  const tape = openTape();
  const speakers = { id: 'speakers', kind: 'speakers' };
  await tape.record(FRAMES.slice(0, 40), withBeeps(tape, 4));
  await tape.record(FRAMES.slice(40, 80), withBeeps(tape, 4, { sound: speakers }));
  const silent = await saved(tape, 0, 8000, () => false);
  expect((await probe(silent)).streams.map(({ codec_type }) => codec_type)).toEqual(['video']);
  const pictureBytes = FRAMES.slice(0, 80).reduce((sum, { data }) => sum + data.length, 0);
  expect(readFileSync(silent).length).toBeLessThan(pictureBytes + 2000);
  const half = await saved(tape, 0, 8000, ({ kind }) => kind === 'speakers');
  expect(beepsIn(half).map((ms) => Math.floor(ms / 1000))).toEqual([4, 5, 6, 7]);
});

test('sizes that change every second stay in one file, and a clip states the size that it begins with', async () => {
  const tape = openTape();
  const frames = counting(0, 6).flatMap((at) => numberedFrames(10, { first: 10 * at, width: 64 + 32 * (at % 3) }));
  await tape.record(frames, { fileMs: 60_000 });
  expect(filesIn(tape.folder).map((file) => numbersIn(file))).toEqual([counting(0, 60)]);
  const file = await saved(tape, 2500, 6000);
  expect([numbersIn(file), (await probe(file)).streams[0].width]).toEqual([counting(25, 60), 128]);
});

test('a clip whose file is deleted fails, and gives no wrong bytes', async () => {
  const tape = openTape();
  await tape.record(FRAMES);
  const clip = await tape.clip(NOON, NOON + 20_000);
  rmSync(filesIn(tape.folder)[2]);
  await expect(bytesOf(clip)).rejects.toThrow('has been deleted');
  expect(numbersIn(await saved(tape, 0, 20_000))).toEqual([...counting(0, 80), ...counting(120, 200)]);
});
