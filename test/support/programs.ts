// Other people's programs on the box, using a camera or a microphone.

import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { expect } from 'vitest';
import { CARD_FRAMES, readCard } from './card.ts';
import { ffmpeg } from './coded.ts';
import { closeAfterTest, until } from './processes.ts';
import { channelsOf } from './tones.ts';

const FORMATS = { I420: ['yuv420p', 1.5], YUY2: ['yuyv422', 2], RGBx: ['rgb0', 4], BGRx: ['bgr0', 4] };
let files = 0;

/** Follows a file of equal records that a program is writing. */
export function follow(program, file, recordBytes) {
  const count = () => (existsSync(file) ? Math.floor(statSync(file).size / recordBytes) : 0);
  /** Waits for so many new records, and returns them. */
  async function nextRecord(records = 1) {
    const before = count();
    await until('the program to read', () => program.hasEnded || count() >= before + records);
    if (program.hasEnded) throw new Error(`the program ended: ${program.stderr}`);
    const bytes = Buffer.alloc(records * recordBytes);
    const fd = openSync(file);
    readSync(fd, bytes, 0, bytes.length, (count() - records) * recordBytes);
    closeSync(fd);
    return bytes;
  }
  return { count, nextRecord, close: closeAfterTest(program).close };
}

/** GStreamer's pipewiresrc, which fails unless it gets exactly this format and size. */
export function watchCamera(host, name, format, { width, height }) {
  const [file, [pixels, bytes]] = [`${host.folder}/seen${files++}`, FORMATS[format]];
  const pipeline = `-q pipewiresrc target-object=${name} ! video/x-raw,format=${format},width=${width},height=${height}
    ! filesink sync=false buffer-mode=unbuffered location=${file}`;
  const reader = follow(host.spawn('gst-launch-1.0', ...pipeline.split(/\s+/)), file, width * height * bytes);
  const toRgb = `-f rawvideo -pix_fmt ${pixels} -s ${width}x${height} -i - -f rawvideo -pix_fmt rgb24 -`;
  return {
    ...reader,
    next: async () => ({ data: ffmpeg(toRgb, await reader.nextRecord()), width, height, channels: 3 }),
  };
}

/** Waits until the watcher gets the card. Then asserts that every picture is the card in its colours, and that it moves. */
export async function expectCardIn(watcher, crop = (image) => image, tolerance = 8) {
  const next = async () => readCard(crop(await watcher.next()));
  const isRight = ({ frame, colourError }) => frame !== null && colourError <= tolerance;
  await until('the card', async () => isRight(await next()));
  const seen = [];
  await until('the card to move', async () => {
    seen.push(await next());
    return seen.length >= 3 && new Set(seen.map(({ frame }) => frame)).size >= CARD_FRAMES / 2;
  });
  expect(seen.filter((card) => !isRight(card))).toEqual([]);
}

/** Records with pw-record. `next(tenths)` gives so many tenths of a second from now on. */
export function recordSound(host, name) {
  const file = `${host.folder}/heard${files++}`;
  const record = `exec pw-record --target ${name} --rate 48000 --channels 2 --format s16 - >${file}`;
  const reader = follow(host.spawn('sh', '-c', record), file, 4800 * 4);
  return { ...reader, next: async (tenths) => channelsOf(await reader.nextRecord(tenths)) };
}
