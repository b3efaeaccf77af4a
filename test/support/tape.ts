// Records into a real folder in simulated time. Each picture shows its number, so a test can tell which one it sees.
import { pino } from 'pino';
import { CODECS } from '../../server/codecs/table.ts';
import { Clip } from '../../server/recordings/clip/clip.ts';
import { ClipFiles } from '../../server/recordings/clip/clip-files.ts';
import { planClip } from '../../server/recordings/clip/plan.ts';
import { Cutter } from '../../server/recordings/cutter.ts';
import { LaunchClock } from '../../server/recordings/launch-clock.ts';
import { spansOf } from '../../server/recordings/spans.ts';
import { Spool } from '../../server/recordings/spool.ts';
import { Store } from '../../server/recordings/store.ts';
import { manualClock } from './clock.ts';
import { ffmpeg, splitBefore } from './coded.ts';
import { closeAfterTest, temporaryFolder } from './processes.ts';

export const DOOR = { id: 'door', kind: 'camera' };
export const MICROPHONE = { id: 'hall', kind: 'microphone' };
export const EVER = { fromMs: Number.NEGATIVE_INFINITY, toMs: Number.POSITIVE_INFINITY };
export const NOON = Date.parse('2030-03-10T12:00:00Z');
export const FPS = 10;
const DIGITS = 4;
const shadeOf = (digit) => 30 + 20 * digit;

/** Returns H.264 frames whose four stripes are the digits of their numbers. */
export function numberedFrames(count, { first = 0, width = 64, height = 32, keyint = 20 } = {}) {
  const pictures = Array.from({ length: count }, (_, index) => {
    const digits = [...String(first + index).padStart(DIGITS, '0')].map(Number);
    const row = Buffer.concat(digits.map((digit) => Buffer.alloc(width / DIGITS, shadeOf(digit))));
    return Buffer.alloc(width * height, row);
  });
  const x264 = `-c:v libx264 -preset ultrafast -qp 12 -x264-params aud=1:scenecut=0:keyint=${keyint}`;
  const input = `-f rawvideo -pix_fmt gray -s ${width}x${height} -r ${FPS} -i -`;
  const stream = ffmpeg(`${input} -pix_fmt yuv420p ${x264} -f h264 -`, Buffer.concat(pictures));
  return splitBefore(stream, /(?=\0\0\0.\t)/s).map((data, index) => {
    const keyframe = index % keyint === 0;
    return { data, keyframe, width, height, fullMode: keyframe ? { width, height, frameRate: FPS } : undefined };
  });
}

/** Reads the number in an image of any size. */
export function numberIn({ data, width, channels }) {
  const shadeAt = (place) => data[Math.floor(((place + 0.5) * width) / DIGITS) * channels];
  return Number(Array.from({ length: DIGITS }, (_, place) => Math.round((shadeAt(place) - shadeOf(0)) / 20)).join(''));
}

/** Has FFmpeg decode a file, and returns the numbers that it shows. */
export function numbersIn(file, before = '') {
  const timing = '-vsync passthrough -enc_time_base 1/90000';
  const rows = ffmpeg(
    `-xerror ${before}-i ${file} -an ${timing} -s 16x2 -sws_flags neighbor -f rawvideo -pix_fmt gray -`,
  );
  return Array.from({ length: rows.length / 32 }, (_, at) =>
    numberIn({ data: rows.subarray(32 * at), width: 16, channels: 1 }),
  );
}

export const counting = (first, end) => Array.from({ length: end - first }, (_, index) => first + index);

/** Turns packets of 20 ms, each with its `samples` and `timeUs`, into frames of AAC, as the audio worker does. */
export function* asAac(packets) {
  const encoder = CODECS.aac.openEncoder({ bitrate: 48_000 });
  for (const { samples, timeUs } of packets) {
    for (const { data, lag } of encoder.encode(samples)) {
      yield { data, keyframe: true, width: 0, height: 0, timeUs: timeUs - Math.round((lag * 1e6) / 48_000) };
    }
  }
  encoder.close();
}

/** One launch of a gateway on a recordings folder. `time` holds its three clocks, which a test may set. */
export function openTape({ root = closeAfterTest(temporaryFolder()).path, wallMs = NOON, ...limits } = {}) {
  const time = { monotonicMs: 0, asleepMs: 0, wallOffsetMs: wallMs };
  const launchClock = new LaunchClock({
    monotonicMs: () => time.monotonicMs,
    sinceBootMs: () => time.monotonicMs + time.asleepMs,
    wallMs: () => time.monotonicMs + time.asleepMs + time.wallOffsetMs,
  });
  const warnings = [];
  const log = pino({ level: 'warn' }, { write: (line) => warnings.push(JSON.parse(line)) });
  const clock = manualClock();
  const settings = { stateDir: root, recordingsMaxAge: 7 * 86_400_000, recordingsMaxSize: 1e10, ...limits };
  const store = closeAfterTest(new Store(settings, clock, log, launchClock));

  return {
    root,
    folder: `${root}/recordings`,
    time,
    store,
    warnings,
    list: (source = DOOR) => store.library.list(source, EVER),
    spans: async (source = DOOR) =>
      spansOf(await store.library.list(source, EVER), EVER).map(({ start, end }) => [start, end].map(Date.parse)),

    /** Records the frames from now on, and moves the clocks to their end. `sounds` have their own times. */
    async record(frames, { source = DOOR, sound = undefined, sounds = [], fileMs = 4000 } = {}) {
      const spool = new Spool({
        clock,
        planFile: (start) => store.planFile(source, start),
        assertWritable: () => store.assertWritable(),
        onWritten() {},
        onFailure(error) {
          throw error;
        },
      });
      const limitsOfFiles = { lengthMs: fileMs, bytes: 1e9 };
      const cutter = new Cutter({ hasPicture: true, limits: limitsOfFiles, onFragment: (each) => spool.add(each) });
      cutter.pairWith(sound);
      const waiting = [...sounds].reverse();
      for (const frame of frames) {
        const timeUs = 1000 * time.monotonicMs;
        cutter.add({ ...frame, timeUs });
        // Sound comes a little later than its picture.
        while (waiting.at(-1)?.timeUs < timeUs - 50_000) cutter.addSound(waiting.pop());
        time.monotonicMs += 1000 / FPS;
        if (spool.isFull) await spool.drained();
      }
      while (waiting.length > 0) cutter.addSound(waiting.pop());
      cutter.endFile();
      await spool.drained();
    },

    async clip(fromMs, toMs, mayHear = () => true) {
      const files = new ClipFiles(store.files, store.library);
      const stretch = { fromMs, toMs };
      const plan = await planClip(files, await store.library.list(DOOR, stretch), {
        source: DOOR,
        ...stretch,
        mayHear,
      });
      return plan && Clip.of(files, plan);
    },
  };
}

export async function bytesOf(clip, start = 0, end = clip.length) {
  const parts = [];
  for await (const part of clip.read(start, end)) parts.push(part);
  return Buffer.concat(parts);
}
