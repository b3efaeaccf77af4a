// Other people's programs on the box, using a camera or a microphone.
import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { expect } from 'vitest';
import { CARD_FRAMES, readCard } from './card.ts';
import { ffmpeg } from './coded.ts';
import { closeAfterTest, until } from './processes.ts';
import { channelsOf } from './sound.ts';

const FORMATS = { I420: ['yuv420p', 1.5], YUY2: ['yuyv422', 2], RGBx: ['rgb0', 4], BGRx: ['bgr0', 4] };
let files = 0;

/** Follows a file of equal records that a program is writing. */
function follow(program, file, recordBytes) {
  const count = () => (existsSync(file) ? Math.floor(statSync(file).size / recordBytes) : 0);
  async function nextRecord() {
    const before = count();
    await until('the program to read', () => program.hasEnded || count() > before);
    if (program.hasEnded) throw new Error(`the program ended: ${program.stderr}`);
    const [record, fd] = [Buffer.alloc(recordBytes), openSync(file)];
    readSync(fd, record, 0, recordBytes, (count() - 1) * recordBytes);
    closeSync(fd);
    return record;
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

/** Asserts that the watcher gets the card in its colours, and that it moves. */
export async function expectCardIn(watcher, crop = (image) => image) {
  const states = new Set();
  await until('the card', async () => {
    const { frame, colourError } = readCard(crop(await watcher.next()));
    if (frame !== null && colourError <= 8) states.add(frame);
    return states.size >= CARD_FRAMES / 2;
  });
  expect(readCard(crop(await watcher.next())).frame).not.toBeNull();
}

/** pw-record. `next()` gives its latest 100 ms as [left, right]. */
export function recordSound(host, name) {
  const file = `${host.folder}/heard${files++}`;
  const record = `exec pw-record --target ${name} --rate 48000 --channels 2 --format s16 - >${file}`;
  const reader = follow(host.spawn('sh', '-c', record), file, 4800 * 4);
  return { ...reader, next: async () => channelsOf(await reader.nextRecord()) };
}
