import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { expect, test } from 'vitest';
import { erase } from '../../../server/recordings/erase.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';
import { seededRandom } from '../../support/random.ts';
import { expectToDecode, filesIn } from '../../support/recorded.ts';
import { probe } from '../../support/recordings.ts';
import { counting, DOOR, NOON, numberedFrames, numbersIn, openTape } from '../../support/tape.ts';

const FRAMES = numberedFrames(120);
const DAY_MS = 86_400_000;
const numbersOf = (tape) => filesIn(tape.folder).flatMap((file) => numbersIn(file));
const namesIn = (tape) => filesIn(tape.folder).map((file) => basename(file));

test('files are named in UTC, begin at keyframes, and together have every frame once', async () => {
  const tape = openTape({ wallMs: Date.parse('2030-10-27T23:59:54Z') });
  await tape.record(FRAMES);
  const files = filesIn(tape.folder);
  expect(files.map((file) => file.slice(tape.folder.length))).toEqual([
    `/camera/door/2030-10-27/2030-10-27T23-59-54.000Z_launch1_at0_len4000_size${statSync(files[0]).size}.mp4`,
    `/camera/door/2030-10-27/2030-10-27T23-59-58.000Z_launch1_at4000_len4000_size${statSync(files[1]).size}.mp4`,
    `/camera/door/2030-10-28/2030-10-28T00-00-02.000Z_launch1_at8000_len4000_size${statSync(files[2]).size}.mp4`,
  ]);
  expect(numbersOf(tape)).toEqual(counting(0, 120));
  expect(Number((await probe(files[1])).format.duration)).toBeCloseTo(4, 2);
  const afterMidnight = { fromMs: Date.parse('2030-10-28T00:00:01Z'), toMs: Date.parse('2030-10-29T00:00:00Z') };
  expect(await tape.store.library.list(DOOR, afterMidnight)).toHaveLength(2);
});

test.each(['ends', 'is zeros'])('a file that %s at any byte keeps its whole fragments, and then opens', async (how) => {
  const first = openTape();
  await first.record(FRAMES.slice(0, 40));
  const [path] = filesIn(first.folder);
  const whole = readFileSync(path);
  const moofs = [...whole.toString('latin1').matchAll(/mdat/g)].map(({ index }) => index - 4);
  const ends = moofs.map((mdat) => mdat + whole.readUInt32BE(mdat));
  const random = seededRandom(1);
  const nearEdges = [0, 8, 30, 600, ...moofs, ...ends].flatMap((edge) => [edge, edge + 1, edge + 7]);
  const cuts = [...nearEdges, ...Array.from({ length: 40 }, () => Math.floor(random() * whole.length)), whole.length];
  const repaired = new Map();
  for (const cut of cuts) {
    const tape = openTape();
    const open = path.replace(first.folder, tape.folder).replace(/len.*/, 'open.mp4');
    mkdirSync(dirname(open), { recursive: true });
    writeFileSync(open, Buffer.concat([whole.subarray(0, cut)], how === 'ends' ? cut : whole.length));
    await tape.store.start();
    const [file, ...others] = filesIn(tape.folder);
    // Each two seconds have three fragments: of 8, 8 and 4 frames.
    const frames = [0, 8, 16, 20, 28, 36, 40][ends.filter((end) => end <= cut).length];
    const isTooCloseToTell = how === 'is zeros' && ends.some((end) => end > cut && end - cut < 16);
    if (isTooCloseToTell) continue;
    expect([others, tape.warnings, await tape.spans()], `cut at ${cut}`).toEqual([
      [],
      [],
      frames ? [[NOON, NOON + 100 * frames]] : [],
    ]);
    if (frames) repaired.set(frames, file);
    else expect(file).toBeUndefined();
  }
  expect(repaired.size).toBe(6);
  expectToDecode(...repaired.values());
  expect(numbersIn(repaired.get(28))).toEqual(counting(0, 28));
  expect(readFileSync(repaired.get(40))).toEqual(whole);
});

test('a folder that was copied lists, and a file that is taken away is gone at once', async () => {
  const original = openTape();
  await original.record(FRAMES);
  const copy = openTape();
  cpSync(`${original.folder}/camera`, `${copy.folder}/camera`, { recursive: true });
  expect(await copy.spans()).toEqual([[NOON, NOON + 12_000]]);
  rmSync(filesIn(copy.folder)[1]);
  expect(await copy.spans()).toEqual([
    [NOON, NOON + 4000],
    [NOON + 8000, NOON + 12_000],
  ]);
});

test('damaged and foreign files are named once and never deleted, and the rest lists', async () => {
  const first = openTape();
  await first.record(FRAMES);
  const [overwritten, cut] = filesIn(first.folder);
  const day = dirname(cut);
  writeFileSync(overwritten, Buffer.alloc(statSync(overwritten).size, 'junk'));
  truncateSync(cut, Math.round(statSync(cut).size / 2));
  const foreign = [
    `${first.folder}/holiday.mp4`,
    `${first.folder}/camera/door/notes.txt`,
    `${day}/copy of ${basename(cut)}`,
    `${day}/2030-03-10T13-00-00.000Z_launch1_at9_open.mp4`,
    `${day}/2030-03-10T14-00-00.000Z_launch1_at9_len60000_size5.mp4`,
    `${day}/2030-03-11T14-00-00.000Z_launch1_at9_len60000_size4.mp4`,
  ];
  for (const path of foreign) writeFileSync(path, 'mine');
  const before = readFileSync(cut);

  const tape = openTape({ root: first.root });
  await tape.store.start();
  const [[start, end], last, ...others] = await tape.spans();
  expect([start, end > start + 500, end < start + 3000, last, others]).toEqual([
    NOON + 4000,
    true,
    true,
    [NOON + 8000, NOON + 12_000],
    [],
  ]);
  expect(tape.warnings.map(({ file }) => file).sort()).toEqual([overwritten, cut, ...foreign].sort());
  expect(readFileSync(cut)).toEqual(before);

  tape.time.monotonicMs += 8 * DAY_MS;
  await tape.store.keepUp();
  expect(await tape.spans()).toEqual([]);
  expect([overwritten, ...foreign].filter((path) => !existsSync(path))).toEqual([]);
});

test('the size limit takes the oldest files of all sources first, and their empty folders', async () => {
  const first = openTape();
  const yard = { id: 'yard', kind: 'screen' };
  for (const source of [yard, DOOR, DOOR, yard]) await first.record(FRAMES.slice(0, 40), { source });
  const bytes = statSync(filesIn(first.folder)[0]).size;
  const tape = openTape({ root: first.root, recordingsMaxSize: 1.5 * bytes });
  await tape.store.keepUp();
  expect([await tape.spans(), await tape.spans(yard)]).toEqual([[], [[NOON + 12_000, NOON + 16_000]]]);
  expect(existsSync(`${tape.folder}/camera/door`)).toBe(false);
});

test('a file expires when its end is as old as the limit, also if the machine has slept or was off', async () => {
  const tape = openTape();
  await tape.record(FRAMES);
  tape.time.asleepMs = 7 * DAY_MS - 7000;
  await tape.store.keepUp();
  expect(await tape.spans()).toEqual([[NOON + 4000, NOON + 12_000]]);
  const later = openTape({ root: tape.root, wallMs: NOON + 7 * DAY_MS + 9000 });
  await later.store.keepUp();
  expect(await later.spans()).toEqual([[NOON + 8000, NOON + 12_000]]);
});

test('nothing expires when a box that started in 1970 learns the date, nor at its next start', async () => {
  const earlier = openTape({ wallMs: NOON - DAY_MS });
  await earlier.record(FRAMES.slice(0, 40));
  const tape = openTape({ root: earlier.root, wallMs: 0 });
  await tape.record(FRAMES.slice(40, 80));
  tape.time.wallOffsetMs = NOON;
  await tape.record(FRAMES.slice(80));
  await tape.store.keepUp();
  const next = openTape({ root: tape.root, wallMs: NOON + 5 * DAY_MS });
  await next.store.keepUp();
  expect((await next.list()).map(({ startMs }) => startMs)).toEqual([NOON - DAY_MS, 0, NOON + 4000]);

  // For size, the order of recording counts, and not the date.
  const small = openTape({ root: tape.root, recordingsMaxSize: next.store.library.bytesOf() - 1 });
  await small.store.keepUp();
  expect((await small.list()).map(({ startMs }) => startMs)).toEqual([0, NOON + 4000]);
});

test('nothing expires when the clock steps years ahead, and what is then recorded expires in its time', async () => {
  const earlier = openTape();
  await earlier.record(FRAMES.slice(0, 40));
  const tape = openTape({ root: earlier.root, wallMs: NOON + DAY_MS });
  await tape.record(FRAMES.slice(40, 80));
  tape.time.wallOffsetMs += 3650 * DAY_MS;
  await tape.record(FRAMES.slice(80));
  await tape.store.keepUp();
  expect(await tape.list()).toHaveLength(3);

  const next = openTape({ root: tape.root, wallMs: NOON + 2 * DAY_MS });
  next.time.monotonicMs = 7 * DAY_MS + 1000;
  await next.store.keepUp();
  expect(await next.list()).toEqual([]);
});

test('when the clock steps back, what has the same time twice is kept twice', async () => {
  const tape = openTape();
  await tape.record(FRAMES.slice(0, 40));
  tape.time.wallOffsetMs -= 4000;
  await tape.record(FRAMES.slice(40, 80));
  expect(namesIn(tape).map((name) => name.slice(0, 24))).toEqual(Array(2).fill('2030-03-10T12-00-00.000Z'));
  expect([numbersOf(tape), await tape.spans()]).toEqual([counting(0, 80), [[NOON, NOON + 4000]]]);
});

test.each([
  ['within one file', [900, 1500], [...counting(0, 8), ...counting(20, 120)]],
  ['across files', [3000, 8500], [...counting(0, 28), ...counting(100, 120)]],
  ['of whole files', [4000, 8000], [...counting(0, 40), ...counting(80, 120)]],
  ['of everything', [-1000, 20_000], []],
])('erasing a stretch %s keeps the rest', async (_, [from, to], kept) => {
  const tape = openTape();
  await tape.record(FRAMES);
  await erase(tape.store, DOOR, { fromMs: NOON + from, toMs: NOON + to });
  expect(numbersOf(tape)).toEqual(kept);
  const listed = (await tape.spans()).flatMap(([start, end]) => counting((start - NOON) / 100, (end - NOON) / 100));
  expect([listed, tape.warnings]).toEqual([kept, []]);
});

test('a folder that has lost its marker is not written, unless it is the default one and was deleted', async () => {
  const recordingsDir = `${closeAfterTest(temporaryFolder()).path}/disk`;
  const tape = openTape({ recordingsDir });
  await tape.store.assertWritable();
  rmSync(recordingsDir, { recursive: true });
  await expect(openTape({ root: tape.root, recordingsDir }).store.assertWritable()).rejects.toThrow('not mounted');
  expect(existsSync(recordingsDir)).toBe(false);

  await openTape({ root: tape.root }).store.assertWritable();
  rmSync(tape.folder, { recursive: true });
  await openTape({ root: tape.root }).store.assertWritable();
  expect(existsSync(tape.folder)).toBe(true);
});
