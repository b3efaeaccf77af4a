// What `npm run fuzz` runs. A parser may throw only the error that its callers expect, and must keep its other promises.
import assert from 'node:assert/strict';
import { Refusal } from '../../dist/server/base/errors.js';
import { NAL, nalUnitsOf, typeOf } from '../../dist/server/codecs/h264/nal-units.js';
import { colourInSps } from '../../dist/server/codecs/h264/sps.js';
import { PayloadWriter } from '../../dist/server/codecs/payload-writer.js';
import { CODECS } from '../../dist/server/codecs/table.js';
import { MidiReader } from '../../dist/server/engine/midi/reader.js';
import { AccessUnits } from '../../dist/server/engine/video/readers/access-units.js';
import { UnusableBuffer } from '../../dist/server/engine/video/readers/buffer-layout.js';
import { completeJpeg } from '../../dist/server/engine/video/readers/jpeg-segments.js';
import { FrameGate } from '../../dist/server/inputs/publishing/frame-gate.js';
import { readPublished } from '../../dist/server/inputs/websocket/message.js';
import { MessageParser, RtspError } from '../../dist/server/outputs/rtsp/message.js';
import { chooseTransport } from '../../dist/server/outputs/rtsp/transport.js';
import { readUrl } from '../../dist/server/outputs/rtsp/url.js';
import { MessageDecoder } from '../../dist/server/pipewire/framing.js';
import { ProtocolError } from '../../dist/server/pipewire/pod.js';
import { decodePod } from '../../dist/server/pipewire/pod-decode.js';
import { encodePod } from '../../dist/server/pipewire/pod-encode.js';
import { modesIn } from '../../dist/server/pipewire/video-format.js';
import { MediaReceiver } from '../../dist/server/rtc/media-receiver.js';
import { VideoSender } from '../../dist/server/rtc/video-sender.js';
import { readFeedback } from '../../dist/server/rtp/rtcp-reader.js';
import { RtpSender } from '../../dist/server/rtp/sender.js';
import { piecesOf } from './pieces.js';

/** Returns undefined if `parse` throws an error of that class. Any other error is a finding. */
function unless(Expected, parse) {
  try {
    return parse();
  } catch (error) {
    if (error instanceof Expected) return undefined;
    throw error;
  }
}

/** Returns what a stream's parser reads before it gives up. That must not depend on where the stream is cut. */
function readWhereverCut(input, Expected, open) {
  const read = (chunks) => {
    const messages = [];
    const push = open();
    unless(Expected, () => {
      for (const chunk of chunks) for (const message of push(chunk)) messages.push(message);
    });
    return messages;
  };
  const cut = (input.at(-1) ?? 0) % (input.length + 1);
  const messages = read([input]);
  assert.deepEqual(read([input.subarray(0, cut), input.subarray(cut)]), messages);
  return messages;
}

export function pod(input) {
  const decoded = unless(ProtocolError, () => decodePod(input));
  if (!decoded) return;
  // The encoder refuses an array whose items differ in size, as strings do once their padding is gone.
  const encoded = unless(TypeError, () => encodePod(decoded));
  if (encoded) assert.deepEqual(encodePod(decodePod(encoded)), encoded);
  for (const { width, height } of modesIn(decoded)) assert(Number.isInteger(width) && Number.isInteger(height));
}

export function framing(input) {
  readWhereverCut(input, ProtocolError, () => {
    const decoder = new MessageDecoder();
    return (chunk) => decoder.push(chunk);
  });
}

export function rtp(input) {
  const codec = input[0] & 1 ? 'vp8' : 'h264';
  const gate = new FrameGate(codec);
  const tracks = [
    { codec, payloadType: 102, rtxPayloadType: 103, transportWideId: 3 },
    { codec: 'opus', payloadType: 111 },
  ];
  const receiver = new MediaReceiver(tracks, {
    onPicture({ data, playAt }) {
      assert(Number.isFinite(playAt));
      gate.check(data);
    },
    onSound: ({ playAt }) => assert(Number.isFinite(playAt)),
  });
  for (const packet of piecesOf(input.subarray(1))) {
    const isRtcp = packet[1] >= 192 && packet[1] <= 223;
    unless(RangeError, () => (isRtcp ? receiver.onRtcp(packet) : receiver.onRtp(packet)));
  }
  receiver.close();
}

const FRAME = { data: new Uint8Array(12_000), keyframe: true, width: 640, height: 360, fullBitrate: 2_500_000 };

export function rtcp(input) {
  const track = { codec: 'vp8', spec: {}, payloadType: 96, rtxPayloadType: 97, transportWideId: 3, playoutDelayId: 4 };
  const stream = Object.assign(new RtpSender({ ...track, ssrc: 5, rtxSsrc: 6 }), { sequence: 0 });
  let send;
  const subscribe = (onFrame) => {
    send = onFrame;
    return { requestKeyframe() {}, moveTo() {}, close() {} };
  };
  const context = { track, rtp: stream, subscribe, transmit() {}, onFrame() {} };
  const sender = new VideoSender(context, { firstMs: 500, mostMs: 500, calmMs: 500 });
  for (const compound of piecesOf(input)) {
    send(FRAME);
    for (const feedback of unless(RangeError, () => readFeedback(compound)) ?? []) sender.onFeedback(feedback);
    const { loss, roundTripMs, rendition } = sender.stats;
    assert(loss >= 0 && loss <= 1 && (roundTripMs ?? 0) >= 0 && Number.isInteger(rendition));
  }
  sender.close();
}

export function h264(input) {
  const accessUnits = new AccessUnits();
  for (const buffer of piecesOf(input)) {
    unless(UnusableBuffer, () => accessUnits.add(buffer));
    for (const { coded } of unless(RangeError, () => CODECS.h264.sizesIn(buffer)) ?? []) {
      assert(coded.width > 0 && coded.height > 0);
    }
    for (const sps of nalUnitsOf(buffer).filter((unit) => typeOf(unit) === NAL.sps)) {
      unless(RangeError, () => colourInSps(sps));
    }
    const writer = new PayloadWriter(buffer.length, 100);
    CODECS.h264.rtp.packetize(buffer, writer);
    const { data, bounds } = writer.finish();
    assert(bounds.at(-1) === data.length && bounds.every((end, at) => at === 0 || end - bounds[at - 1] <= 100));
  }
}

export function jpeg(input) {
  const whole = unless(UnusableBuffer, () => completeJpeg(input));
  if (!whole) return;
  assert.deepEqual([...whole.data.subarray(0, 2), ...whole.data.subarray(-2)], [0xff, 0xd8, 0xff, 0xd9]);
  const { width, height, wasUnended } = completeJpeg(whole.data);
  assert.deepEqual([width, height, wasUnended], [whole.width, whole.height, false]);
}

export function rtsp(input) {
  const messages = readWhereverCut(input, RtspError, () => {
    const parser = new MessageParser();
    return function* (chunk) {
      parser.add(chunk);
      for (let message = parser.next(); message; message = parser.next()) yield message;
    };
  });
  for (const { url, headers } of messages.filter((message) => message !== 'packet')) {
    assert.doesNotMatch([unless(RtspError, () => readUrl(url))?.base, ...headers.values()].join(''), /[\r\n\0]/);
    const transport = unless(RtspError, () => chooseTransport(headers.get('transport') ?? '', { allowsUdp: true }));
    for (const port of transport?.ports ?? []) assert(port >= 1024 && port <= 65_535);
  }
}

export function midi(input) {
  const reader = new MidiReader();
  for (const bytes of piecesOf(input)) {
    const cycle = { timeUs: 1e6, samples: 512, rate: 48_000, data: bytes };
    for (const { format, data, timeUs } of unless(ProtocolError, () => reader.read(cycle)) ?? []) {
      assert(timeUs <= cycle.timeUs && data.length > 0);
      if (format === 'ump') continue;
      const body = data[0] === 0xf0 ? data.subarray(1, -1) : data.subarray(1);
      assert(data[0] >= 0x80 && body.every((byte) => byte < 0x80));
      assert(data[0] === 0xf0 ? data.at(-1) === 0xf7 : data.length <= 3);
    }
  }
}

const BYTES_PER_PIXEL = { rgb: 3, bgr: 3, rgba: 4, gray: 1 };

/** The worker hands these pixels to C with the header's size, so they must be all there. */
export function published(input) {
  const frame = unless(Refusal, () => readPublished(input));
  if (!frame) return;
  const { format, width, height, data } = frame;
  assert(data.length > 0 && Number.isFinite(frame.timeUs));
  if (format in BYTES_PER_PIXEL) assert.equal(data.length, BYTES_PER_PIXEL[format] * width * height);
  if (format === 'i420') assert.equal(data.length, width * height + 2 * Math.ceil(width / 2) * Math.ceil(height / 2));
}
