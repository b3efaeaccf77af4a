// The card as compressed frames, made by FFmpeg's command line.
import { execFileSync } from 'node:child_process';
import { CARD_FRAMES, cardColour } from './card.ts';
import { renderPlanes } from './pixels.ts';

export const ffmpeg = (args, input) =>
  execFileSync('ffmpeg', ['-v', 'error', ...args.split(' ')], { input, maxBuffer: 1 << 28 });

export function encodeCard({ width = 320, height = 180, frames = 4, ...colour }, args) {
  const render = (frame) =>
    renderPlanes('Y444', { width, height, ...colour }, (x, y) => cardColour(x / width, y / height, frame));
  const states = Array.from({ length: Math.min(frames, CARD_FRAMES) }, (_, frame) => render(frame));
  const raw = Array.from({ length: frames }, (_, frame) => states[frame % CARD_FRAMES].map(({ data }) => data)).flat();
  const pixels = colour.range === 'full' ? 'yuvj444p' : 'yuv444p';
  const matrix = colour.matrix ? `-colorspace ${colour.matrix} ` : ''; // or FFmpeg 7 converts to the one it writes
  return ffmpeg(
    `${matrix}-f rawvideo -pix_fmt ${pixels} -s ${width}x${height} -r 30 -i - ${args} -`,
    Buffer.concat(raw),
  );
}

export const splitBefore = (bytes, marker) =>
  bytes
    .toString('latin1')
    .split(marker)
    .map((part) => Buffer.from(part, 'latin1'));

/** As USB cameras send them: without Huffman tables. */
export function jpegCard({ sampling = 'yuvj422p', ...size } = {}) {
  const stream = encodeCard({ ...size, range: 'full' }, `-pix_fmt ${sampling} -q:v 2 -huffman default -f mjpeg`);
  return splitBefore(stream, /(?=\xff\xd8)/).map((frame) => {
    const tables = frame.indexOf(Buffer.of(0xff, 0xc4));
    return Buffer.concat([frame.subarray(0, tables), frame.subarray(tables + 2 + frame.readUInt16BE(tables + 2))]);
  });
}

/** x264's settings for a camera that pads its stream to a constant bitrate with filler, after three slices. */
export const PADDED = 'slices=3:nal-hrd=cbr:bitrate=1000:vbv-maxrate=1000:vbv-bufsize=100';

/** One group of pictures, which can be sent over and over. */
export function h264Card({ profile = 'high', frames = 16, bFrames = 0, params = 'ref=3', ...size } = {}) {
  const x264 = `-c:v libx264 -profile:v ${profile} -x264-params aud=1:scenecut=0:b-adapt=0:bframes=${bFrames}:${params}`;
  const stream = encodeCard({ ...size, frames, matrix: 'bt709' }, `-pix_fmt yuv420p -colorspace bt709 ${x264} -f h264`);
  return splitBefore(stream, /(?=\0\0\0.\t)/s);
}
