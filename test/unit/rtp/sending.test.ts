import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RtpPacket } from 'werift';
import { toAnnexB } from '../../../server/codecs/h264/nal-units.ts';
import { PayloadWriter } from '../../../server/codecs/payload-writer.ts';
import { MAX_PAYLOAD_BYTES, packetize } from '../../../server/rtp/packetizer.ts';
import { RetransmissionBuffer } from '../../../server/rtp/retransmission-buffer.ts';
import { RtpSender } from '../../../server/rtp/sender.ts';

test('H.264 packets are small enough, and join up to the NAL units they came from', () => {
  const edges = [-1, 0, 1, 2].map((step) => MAX_PAYLOAD_BYTES + step);
  const size = fc.oneof(fc.integer({ min: 2, max: 9000 }), fc.constantFrom(...edges));
  const unit = size.map((length) => Buffer.alloc(length, 'slice').fill(0x65, 0, 1));
  const check = (units) => {
    const stream = Buffer.concat(
      units.flatMap((each, index) => [Buffer.from(index % 2 ? [0, 0, 1] : [0, 0, 0, 1]), each]),
    );
    const { data, bounds } = packetize('h264', { data: stream });
    const sizes = bounds.slice(1).map((end, index) => end - bounds[index]);
    const joined = [];
    let [at, isOpen] = [0, false];
    for (const length of sizes) {
      const payload = data.subarray(at, at + length);
      at += length;
      const isFragment = (payload[0] & 0x1f) === 28;
      expect(isOpen).toBe(isFragment && !(payload[1] & 0x80));
      if (!isFragment) joined.push(payload);
      else
        joined.push(
          Buffer.concat([
            isOpen ? joined.pop() : Buffer.of((payload[0] & 0xe0) | (payload[1] & 0x1f)),
            payload.subarray(2),
          ]),
        );
      isOpen = isFragment && !(payload[1] & 0x40);
    }
    expect(Math.max(...sizes)).toBeLessThanOrEqual(MAX_PAYLOAD_BYTES);
    expect([isOpen, joined.map(String)]).toEqual([false, units.map(String)]);
  };
  fc.assert(fc.property(fc.array(unit, { minLength: 1, maxLength: 4 }), check), { seed: 1 });
});

test("an H.264 camera's delimiters and filler are not sent, so a frame ends with its last slice", () => {
  const [delimiter, filler] = [Buffer.of(9, 0xf0), Buffer.alloc(5000, 0xff).fill(12, 0, 1)];
  const kept = [Buffer.of(6, 5, 1, 7, 0x80), Buffer.of(0x41, 0x9a, 1), Buffer.of(0x41, 0x1a, 2)];
  const { data, bounds } = packetize('h264', {
    data: toAnnexB([delimiter, kept[0], kept[1], filler, kept[2], filler]),
  });
  expect([...bounds.slice(1)].map((end, at) => data.subarray(bounds[at], end))).toEqual(kept);
});

test('a body is cut into the fewest payloads, which are equal but for the last, and hold it in order', () => {
  const headers = { first: [1, 1], middle: [2, 2], last: [3, 3] };
  const check = (body, maxBytes) => {
    const writer = new PayloadWriter(body.length, maxBytes);
    writer.add([9], Buffer.of(9));
    writer.addInPieces(headers, body);
    const { data, bounds } = writer.finish();
    const [whole, ...pieces] = [...bounds.slice(1)].map((end, at) => data.subarray(bounds[at], end));
    expect([...whole]).toEqual([9, 9]);
    expect(pieces).toHaveLength(Math.ceil(body.length / (maxBytes - 2)));
    expect(pieces.map((piece) => piece.toString('hex', 0, 2)).join('')).toMatch(/^0101((0202)*0303)?$/);
    expect(new Set(pieces.slice(0, -1).map(({ length }) => length)).size).toBeLessThanOrEqual(1);
    expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThanOrEqual(maxBytes);
    expect(Buffer.concat(pieces.map((piece) => piece.subarray(2)))).toEqual(Buffer.from(body));
  };
  const bodies = fc.uint8Array({ minLength: 1, maxLength: 3000, size: 'max' });
  fc.assert(fc.property(bodies, fc.integer({ min: 20, max: 1200 }), check), { seed: 1 });
});

test.each([
  ['vp8', 'a large frame', Buffer.alloc(2_000_000, 7)],
  ['aac', 'a large frame', Buffer.alloc(8000, 7)],
  ['opus', 'one byte', Buffer.of(7)],
  ['h264', 'thousands of tiny units', Buffer.alloc(20_000, Buffer.of(0, 0, 1, 7, 7))],
  // Such a unit's size takes one byte in the frame, and its length takes two in a payload.
  ['av1', 'units that grow', Buffer.alloc(129 * 900, Buffer.concat([Buffer.of(0x32, 127), Buffer.alloc(127, 7)]))],
])('the payloads of %s hold all of %s', (codec, _, frame) => {
  const { data, bounds } = packetize(codec, { data: frame });
  const sevensIn = (bytes) => bytes.filter((byte) => byte === 7).length;
  expect(bounds.at(-1)).toBe(data.length);
  expect(sevensIn(data)).toBeGreaterThanOrEqual(sevensIn(frame));
});

test('a packet is resent as it first went, however often the history has wrapped', () => {
  const history = new RetransmissionBuffer();
  const frames = Array.from({ length: 1000 }, (_, index) => ({
    payloads: { bounds: [0, 1, 2] },
    timestamp: index,
    playoutDelay: index % 2 ? { leastMs: index, mostMs: 2 * index } : undefined,
  }));
  for (const [index, frame] of frames.entries()) history.add(frame, 2 * index, 0, index);
  const found = frames.map((_, index) => history.takeForRepair(2 * index + 1, 2000, 0, 1000)?.frame);
  expect(found).toEqual([...Array(744).fill(undefined), ...frames.slice(744)]);
  expect(found.slice(744).every(({ payloads }, at) => payloads === frames[744 + at].payloads)).toBe(true);
});

test('sequence numbers and timestamps wrap', () => {
  const sender = new RtpSender({ codec: 'h264', payloadType: 102, ssrc: 5, rtxSsrc: 6 });
  const send = (packets, timeUs) =>
    Buffer.from(sender.next({ payloads: { bounds: [] }, timestamp: sender.timestampAt(timeUs) }, 0, packets).header);
  const [before, after] = [send(65_539, 0), send(1, 14 * 3600e6)];
  expect(after.readUInt16BE(2) - before.readUInt16BE(2)).toBe(3);
  expect((after.readUInt32BE(4) - before.readUInt32BE(4)) >>> 0).toBe((14 * 3600 * 90_000) % 2 ** 32);
});

test('a header has all of its own values and none of the last one, whoever sent that', () => {
  const id = (value) => fc.constantFrom(undefined, value);
  const track = fc.record({ transportWideId: id(14), playoutDelayId: id(1), ssrc: fc.nat(2 ** 32 - 1) });
  const turn = fc.tuple(track, fc.constantFrom('next', 'again', 'padding'), fc.nat(70_000));
  const frame = {
    payloads: { bounds: [0, 1] },
    timestamp: 2 ** 32 - 1,
    playoutDelay: { leastMs: 990, mostMs: 10_000 },
  };
  const check = ([{ transportWideId, playoutDelayId, ssrc }, kind, counter]) => {
    const parameters = { codec: 'h264', payloadType: 102, rtxPayloadType: 103, rtxSsrc: 2 ** 31 };
    const sender = new RtpSender({ ...parameters, transportWideId, playoutDelayId, ssrc });
    sender.counter = counter;
    const { header: bytes, counterAt } = {
      next: () => sender.next(frame, 0, 1),
      again: () => sender.again(frame, 0, 0x1_abcd),
      padding: () => sender.padding(1),
    }[kind]();
    const { header, payload } = RtpPacket.deSerialize(Buffer.concat([bytes, Buffer.of(1)]));
    expect(header).toMatchObject({
      version: 2,
      padding: kind === 'padding',
      marker: kind !== 'padding',
      payloadType: kind === 'next' ? 102 : 103,
      ssrc: kind === 'next' ? ssrc : 2 ** 31,
      timestamp: kind === 'padding' ? 0 : frame.timestamp,
    });
    const elements = [
      [transportWideId, (counter & 0xffff).toString(16).padStart(4, '0')],
      [playoutDelayId, kind === 'padding' ? '000000' : '0633e8'],
    ];
    expect(header.extensions.map((each) => [each.id, each.payload.toString('hex')])).toEqual(
      elements.filter(([agreed]) => agreed),
    );
    expect(counterAt && Buffer.from(bytes).readUInt16BE(counterAt)).toBe(transportWideId ? counter & 0xffff : 0);
    expect(payload.toString('hex')).toBe({ next: '01', again: 'abcd01', padding: '' }[kind]);
  };
  fc.assert(fc.property(turn, check), { seed: 1 });
});
