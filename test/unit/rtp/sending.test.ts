import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RtpPacket } from 'werift';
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
