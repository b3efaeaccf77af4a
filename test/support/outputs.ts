// Takes the first pictures of every output of a source, as RGB.
import { decodeFrame } from '../../shared/frames.ts';
import { ffmpeg, splitBefore } from './coded.ts';
import { decodeImage } from './gateway.ts';
import { openHls } from './hls-client.ts';
import { createPeer } from './peer.ts';
import { until } from './processes.ts';
import { connectRtsp } from './rtsp-client.ts';
import { framesOf } from './sound.ts';

/** Has FFmpeg decode every picture of a stream. Each comes out as a PPM file, which states its size. */
export function picturesIn(stream, format) {
  const files = ffmpeg(`${format} -i - -an -vsync passthrough -autoscale 0 -c:v ppm -f image2pipe -`, stream);
  const pictures = [];
  for (let at = 0; at < files.length; ) {
    const [header, ...size] = files.toString('latin1', at, at + 20).match(/^P6\n(\d+) (\d+)\n255\n/);
    const [width, height] = size.map(Number);
    at += header.length + 3 * width * height;
    pictures.push({ data: files.subarray(at - 3 * width * height, at), width, height, channels: 3 });
  }
  return pictures;
}

/** Reads an HTTP stream until it has that marker so many times, and returns what came before the last. */
async function readUpTo(gateway, path, marker, count) {
  let body = Buffer.alloc(0);
  for await (const chunk of (await gateway.ok(path)).body) {
    body = Buffer.concat([body, chunk]);
    const parts = splitBefore(body, marker);
    if (parts.length > count) return parts.slice(0, count);
  }
  throw new Error(`${path} has ended`);
}

async function overSocket(gateway, path, format) {
  const socket = await gateway.socket(path);
  await until('a frame', () => framesOf(socket, format).length > 0);
  socket.close();
  return framesOf(socket, format);
}

async function pulledFrame(gateway, id, query) {
  const socket = await gateway.socket(`/sources/${id}/ws?pull=1&${query}`);
  socket.send('next');
  const frame = decodeFrame(await until('a frame', () => socket.messages[0]));
  socket.close();
  return frame;
}

async function rawFrame(gateway, id, format, pixels) {
  const response = await gateway.ok(`/sources/${id}/frame?format=${format}`);
  const [width, height] = ['width', 'height'].map((side) => response.headers.get(`x-frame-${side}`));
  const input = `-f rawvideo -pix_fmt ${pixels} -s ${width}x${height}`;
  return picturesIn(Buffer.from(await response.arrayBuffer()), input);
}

const START_CODE = Buffer.of(0, 0, 0, 1);
const FU_A = 28;
const STAP_A = 24;

function annexBOf({ payload }) {
  const type = payload[0] & 0x1f;
  if (type === FU_A) {
    const header = payload[1] & 0x80 ? [START_CODE, Buffer.of((payload[0] & 0xe0) | (payload[1] & 0x1f))] : [];
    return [...header, payload.subarray(2)];
  }
  if (type !== STAP_A) return [START_CODE, payload];
  const units = [];
  for (let at = 1; at < payload.length; at += 2 + payload.readUInt16BE(at)) {
    units.push(START_CODE, payload.subarray(at + 2, at + 2 + payload.readUInt16BE(at)));
  }
  return units;
}

/** Joins RTP packets into H.264, up to the last whole frame. */
export function h264In(packets) {
  const whole = packets.slice(0, packets.findLastIndex(({ header }) => header.marker) + 1);
  return Buffer.concat(whole.flatMap(annexBOf));
}

async function overWebRtc(gateway, id) {
  const peer = await (await createPeer(gateway, id)).connect();
  await peer.end();
  return picturesIn(h264In(peer.rtp), '-f h264');
}

async function overRtsp(gateway, id) {
  const client = await connectRtsp(gateway.rtspPort, { token: gateway.signInToken });
  await client.play(id);
  await until('a frame', () => client.rtp().some(({ header }) => header.marker));
  client.socket.destroy();
  return picturesIn(h264In(client.rtp()), '-f h264');
}

async function overHls(gateway, id) {
  const stream = await openHls(gateway, id);
  const [first] = await stream.segments();
  return picturesIn(await stream.read(first), '-f mp4');
}

const h264OverSocket = (query) => async (gateway, id) => {
  const frames = await overSocket(gateway, `/sources/${id}/ws?${query}`, 'h264');
  return picturesIn(Buffer.concat(frames.map(({ data }) => data)), '-f h264');
};

export const OUTPUTS = {
  'snapshot.png': async (gateway, id) => [await gateway.snapshot(id)],
  'snapshot.jpg': async (gateway, id) => [await gateway.snapshot(id, 'snapshot.jpg?width=200')],
  'snapshot.webp': async (gateway, id) => [await gateway.snapshot(id, 'snapshot.webp')],
  'a frame of i420': (gateway, id) => rawFrame(gateway, id, 'i420', 'yuv420p'),
  'a frame of rgba': (gateway, id) => rawFrame(gateway, id, 'rgba', 'rgba'),
  'rgb over the WebSocket': async (gateway, id) =>
    (await overSocket(gateway, `/sources/${id}/ws?format=rgb`, 'rgb')).map((frame) => ({ ...frame, channels: 3 })),
  'a smaller frame of bgr': (gateway, id) => rawFrame(gateway, id, 'bgr&width=60', 'bgr24'),
  'pulled JPEG': async (gateway, id) => [await decodeImage((await pulledFrame(gateway, id, 'format=jpeg')).data)],
  'JPEG over the WebSocket': async (gateway, id) =>
    Promise.all(
      (await overSocket(gateway, `/sources/${id}/ws?format=jpeg&fps=5`, 'jpeg')).map(({ data }) => decodeImage(data)),
    ),
  'H.264 over the WebSocket': h264OverSocket('format=h264'),
  'a smaller rendition': h264OverSocket('rendition=2'),
  WHEP: overWebRtc,
  RTSP: overRtsp,
  HLS: overHls,
  async 'stream.mjpeg'(gateway, id) {
    const [, jpeg] = await readUpTo(gateway, `/sources/${id}/stream.mjpeg`, /(?=\xff\xd8)/, 2);
    return [await decodeImage(jpeg)];
  },
  async 'stream.mp4'(gateway, id) {
    const parts = await readUpTo(gateway, `/sources/${id}/stream.mp4`, /(?=....moof)/s, 2);
    return picturesIn(Buffer.concat(parts), '-f mp4');
  },
};
