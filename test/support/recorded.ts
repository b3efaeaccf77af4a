// Has a gateway record, and reads what it has recorded.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { change } from './edits.ts';
import { until } from './processes.ts';

let clips = 0;

export const timeText = (timeMs) => new Date(timeMs).toISOString();

/** Returns the spans as [start, end], in milliseconds. */
export async function spansOf(gateway, id, query = '') {
  const { spans } = await gateway.json(`/sources/${id}/recordings${query}`);
  return spans.map(({ start, end }) => [Date.parse(start), Date.parse(end)]);
}

/** Waits until the newest span has so many seconds after that time, and returns it. */
export const untilRecorded = (gateway, id, seconds, afterMs = 0) =>
  until(
    `${seconds} s of recording`,
    async () => {
      const [start, end] = (await spansOf(gateway, id)).at(-1) ?? [0, 0];
      return end - Math.max(start, afterMs) >= 1000 * seconds && [start, end];
    },
    20_000 + 1000 * seconds,
  );

export async function record(gateway, id, seconds) {
  await change(gateway, id, { record: true });
  return untilRecorded(gateway, id, seconds);
}

export const clipPath = (id, startMs, seconds) =>
  `/sources/${id}/clip.mp4?start=${timeText(startMs)}&duration=${seconds}`;

/** Saves the clip from one time to another, and returns its path. */
export async function saveClip({ host, gateway }, id, [startMs, endMs]) {
  const file = `${host.folder}/clip${clips++}.mp4`;
  writeFileSync(file, await gateway.bytes(clipPath(id, startMs, (endMs - startMs) / 1000)));
  return file;
}

/** Returns the paths of the MP4 files under a folder, sorted. */
export const filesIn = (folder) =>
  (existsSync(folder) ? readdirSync(folder, { recursive: true }) : [])
    .filter((name) => name.endsWith('.mp4'))
    .map((name) => `${folder}/${name}`)
    .sort();

/** Asserts that FFmpeg decodes all of the files without a warning. */
export function expectToDecode(...files) {
  const inputs = files.flatMap((file) => ['-i', file]);
  const timing = ['-fps_mode', 'passthrough', '-enc_time_base', '-1'];
  const outputs = files.flatMap((_, index) => ['-map', String(index), ...timing, '-f', 'null', '-']);
  const { status, stderr } = spawnSync('ffmpeg', ['-v', 'warning', '-xerror', ...inputs, ...outputs]);
  expect([status, String(stderr)]).toEqual([0, '']);
}
