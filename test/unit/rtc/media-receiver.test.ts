// A publisher's packets, through the receiver and the buffer for sound, in simulated time.
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { RtcpPacketConverter, RtpHeader, RtpPacket } from 'werift';
import { nalUnitsOf } from '../../../server/codecs/h264/nal-units.ts';
import { PlayoutBuffer } from '../../../server/engine/producers/playout-buffer.ts';
import { readPublisherOffer } from '../../../server/inputs/whip/publisher-offer.ts';
import { MediaReceiver } from '../../../server/rtc/media-receiver.ts';
import { tracksOf } from '../../../server/rtc/sdp/offer.ts';
import { h264Card } from '../../support/coded.ts';
import { GOOD_LINK, linkDirection } from '../../support/link-model.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { seededRandom } from '../../support/random.ts';
import { H264_WITH_FEEDBACK, offerSdp } from '../../support/sdp.ts';

beforeEach(() =>
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] }),
);
afterEach(() => vi.useRealTimers());

const SOUND = 'm=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=mid:1\r\na=sendonly\r\na=rtpmap:111 opus/48000/2\r\n';
const AUDIO_SSRC = 99;

/** A VP8 payload that holds a whole frame. A frame with a width is a keyframe. */
function vp8Frame(width) {
  const frame = Buffer.from([0x10, width ? 0 : 1, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
  frame.writeUInt16LE(width ?? 0, 7);
  frame.writeUInt16LE(width ?? 0, 9);
  return frame;
}

function startReceiver(codecs, onSound = () => {}) {
  const offer = offerSdp({ publishes: true, codecs }).replace('BUNDLE 0', 'BUNDLE 0 1') + SOUND;
  const pictures = [];
  const rtcp = [];
  const receiver = new MediaReceiver(tracksOf(readPublisherOffer(offer)), {
    onPicture: (picture) => pictures.push(picture),
    onSound,
  });
  closeAfterTest(receiver).start({ sendRtcp: (compound) => rtcp.push(compound) });
  const sequences = new Map();
  /** Numbers a packet, and returns the function that delivers it. */
  function packet(header, payload) {
    const sequenceNumber = sequences.get(header.ssrc) ?? 65_000;
    sequences.set(header.ssrc, (sequenceNumber + 1) & 0xffff);
    const rtpHeader = new RtpHeader({ marker: true, sequenceNumber, ...header, timestamp: header.timestamp >>> 0 });
    return () => receiver.onRtp(new RtpPacket(rtpHeader, payload).serialize());
  }
  return { receiver, pictures, rtcp, packet };
}

describe('lip-sync', () => {
  /** Runs for 30 s. Returns, from the fifth second on, how late each picture and each piece of sound was played. */
  function play({ link = {}, speed = 1, encodingMs = 0, reports = 'true' }) {
    const buffer = closeAfterTest(new PlayoutBuffer());
    // A packet of sound holds the time at which it was captured, and that becomes its level.
    const { receiver, pictures, packet } = startReceiver(['a=rtpmap:96 VP8/90000'], ({ packet: payload, playAt }) => {
      const capturedMs = payload.readDoubleBE();
      const samples = new Float32Array(1920).map((_, at) => 1 + (capturedMs + (at >> 1) / 48) / 1000);
      buffer.write(samples, playAt * 1000, performance.now() * 1000);
    });
    const arrivalOf = linkDirection({ ...GOOD_LINK, roundTripMs: 100, ...link }, seededRandom(5), { isCapped: false });
    const send = (deliver) => setTimeout(deliver, arrivalOf(100, performance.now()) - performance.now());
    const streams = [
      { ssrc: 1, payloadType: 96, perMs: 90, start: 2 ** 32 - 500_000, stepMs: 100 / 3, lagMs: encodingMs, sent: 0 },
      { ssrc: AUDIO_SSRC, payloadType: 111, perMs: 48, start: 12_345, stepMs: 20, lagMs: 20, sent: 0 },
    ];
    const heard = new Float32Array(2048);
    const soundDelays = [];
    for (let now = 0, reads = 0; now < 30_000; now++, vi.advanceTimersByTime(1)) {
      for (const stream of streams) {
        const { ssrc, payloadType, perMs, start, stepMs, lagMs } = stream;
        const mediaMs = stream.sent * stepMs;
        if (now >= mediaMs / speed + lagMs) {
          const payload = ssrc === AUDIO_SSRC ? Buffer.alloc(8) : vp8Frame(stream.sent === 0 ? 64 : undefined);
          if (ssrc === AUDIO_SSRC) payload.writeDoubleBE(mediaMs / speed);
          send(packet({ ssrc, payloadType, timestamp: start + Math.round(mediaMs * perMs) }, payload));
          stream.sent++;
        }
        if (now % 1000 !== 500 || reports === 'none') continue;
        const report = Buffer.from(`80c80006${'00'.repeat(24)}`, 'hex');
        report.writeUInt32BE(ssrc, 4);
        report.writeBigUInt64BE((BigInt(3_900_000_000_000 + now) << 32n) / 1000n, 8);
        report.writeUInt32BE(reports === 'nonsense' ? 0xffffffff : (start + Math.round(now * speed * perMs)) >>> 0, 16);
        send(() => receiver.onRtcp(report));
      }
      if (now < (reads * 1024) / 48) continue;
      reads++;
      buffer.read(heard, now * 1000);
      if (now > 5000)
        soundDelays.push({ at: now, ms: heard.includes(0) ? Number.NaN : now - (heard.at(-1) - 1) * 1000 });
    }
    const pictureDelays = pictures
      .map(({ playAt }, frame) => ({ at: playAt, ms: playAt - (frame * 100) / 3 / speed }))
      .slice(150, 870);
    return { soundDelays, pictureDelays };
  }

  test.each([
    ['a clean link', {}, 130],
    ['30 ms of jitter', { link: { jitterMs: 30 } }, 170],
    ['30 ms of jitter that reorders', { link: { jitterMs: 30, reorders: true } }, 170],
    ['120 ms of jitter', { link: { roundTripMs: 300, jitterMs: 120 } }, 420],
    ['a picture that takes 250 ms to encode', { encodingMs: 250, link: { jitterMs: 30 } }, 350],
    ["a sender's clock that is slow", { speed: 0.998 }, 150],
    ["a sender's clock that is fast", { speed: 1.002 }, 150],
    ['no sender reports', { reports: 'none', link: { jitterMs: 30 } }, 170],
    ['sender reports that make no sense', { reports: 'nonsense' }, 130],
  ])('with %s, picture and sound keep within 40 ms, unbroken and with no growing delay', (_, options, mostDelayMs) => {
    const { soundDelays, pictureDelays } = play(options);
    expect(pictureDelays.length).toBeGreaterThan(700);
    expect(soundDelays.filter(({ ms }) => !(ms < mostDelayMs))).toEqual([]);
    const skews = pictureDelays.map((picture) => picture.ms - soundDelays.find(({ at }) => at >= picture.at).ms);
    expect(skews.filter((skew) => Math.abs(skew) > 40)).toEqual([]);
  });

  test('a listener who comes later hears nothing of what was said before', () => {
    const buffer = closeAfterTest(new PlayoutBuffer());
    for (let ms = 1000; ms < 6000; ms += 20)
      buffer.write(new Float32Array(1920).fill(ms < 5800 ? 1 : 0), (ms + 60) * 1000, ms * 1000);
    const heard = new Float32Array(2048);
    buffer.read(heard, 6_000_000);
    expect(Math.max(...heard)).toBeLessThan(0.01);
  });
});

describe('layers', () => {
  const SIMULCAST = [
    'a=rtpmap:96 VP8/90000',
    'a=rtpmap:97 rtx/90000',
    'a=fmtp:97 apt=96',
    'a=extmap:10 urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id',
    'a=extmap:11 urn:ietf:params:rtp-hdrext:sdes:repaired-rtp-stream-id',
    'a=simulcast:send a;b;c',
  ];

  /** Sends the given layers for so many frames. A layer begins with a keyframe, and sends another when asked. */
  function startSender(codecs = SIMULCAST) {
    const { pictures, rtcp, packet } = startReceiver(codecs);
    const started = new Set();
    let shownWidth = null;
    return (widths, frames) => {
      for (let frame = 0; frame < frames; frame++, vi.advanceTimersByTime(33)) {
        for (const compound of rtcp.splice(0)) {
          if (compound.at(-11) === 206) started.delete(compound.readUInt32BE(compound.length - 4));
        }
        for (const width of widths) {
          const header = { ssrc: width, payloadType: 96, timestamp: performance.now() * 90 };
          packet(header, vp8Frame(started.has(width) ? undefined : width))();
          started.add(width);
        }
      }
      const widthsShown = pictures.splice(0).map(({ data }) => {
        shownWidth = data.readUInt16LE(6) || shownWidth;
        return shownWidth;
      });
      return [...new Set(widthsShown)];
    };
  }

  test.each([[[160, 320, 640]], [[640, 320, 160]], [[320, 640, 160]], [[160, 640]]])(
    'of %j, only the largest is ever shown',
    (widths) => expect(startSender()(widths, 90)).toEqual([640]),
  );

  test('while the largest is paused the next is shown', () => {
    const send = startSender();
    send([160, 320, 640], 30);
    expect(send([160, 320], 60)).toEqual([320]);
    expect(send([160, 320, 640], 60)).toEqual([320, 640]);
  });

  test('a stream under a new SSRC takes over from one that has ended, again and again', () => {
    const send = startSender(['a=rtpmap:96 VP8/90000']);
    for (const width of [640, 320, 480, 160, 200, 100]) expect(send([width], 60)).toEqual([width]);
  });

  test('a resent packet repairs the layer that it names', () => {
    const { pictures, packet } = startReceiver(SIMULCAST.with(-1, 'a=simulcast:send a;b'));
    const named = (id, rid) => ({ extension: true, extensions: [{ id, payload: Buffer.from(rid) }] });
    const frame = (ssrc, timestamp, width) =>
      packet({ ssrc, payloadType: 96, timestamp, ...named(10, 'xab'[ssrc]) }, vp8Frame(width));
    frame(1, 0, 160)();
    frame(2, 0, 640)();
    frame(2, 3000);
    frame(2, 6000)();
    expect(pictures).toHaveLength(1);
    packet(
      { ssrc: 3, payloadType: 97, timestamp: 3000, ...named(11, 'b') },
      Buffer.concat([Buffer.of(0xfd, 0xe9), vp8Frame()]),
    )();
    expect(pictures.map(({ followsLoss }) => followsLoss)).toEqual([true, false, false]);
  });
});

describe('H.264', () => {
  const units = nalUnitsOf(h264Card({ width: 32, height: 32, frames: 1 })[0]);
  const [sps, pps, idr] = [7, 8, 5].map((type) => units.find((unit) => (unit[0] & 0x1f) === type));
  const typesIn = ({ data }) => nalUnitsOf(data).map((unit) => unit[0] & 0x1f);

  test.each([0, 3000])(
    'an SPS and a PPS that end frames of their own, %i ticks early, join the next picture',
    (early) => {
      const { pictures, packet } = startReceiver(H264_WITH_FEEDBACK);
      for (const unit of [sps, pps, idr])
        packet({ ssrc: 1, payloadType: 102, timestamp: unit === idr ? early : 0 }, unit)();
      expect(pictures.map(typesIn)).toEqual([[7, 8, 5]]);
    },
  );

  test('an SPS and a PPS that are only in the SDP join the first picture', () => {
    const sets = [sps, pps].map((unit) => unit.toString('base64')).join();
    const { pictures, packet } = startReceiver(['a=rtpmap:102 H264/90000', `a=fmtp:102 sprop-parameter-sets=${sets}`]);
    packet({ ssrc: 1, payloadType: 102, timestamp: 0 }, idr)();
    expect(pictures.map(({ data }) => nalUnitsOf(data))).toEqual([[sps, pps, idr]]);
  });
});

test('every compound packet to a publisher has a report and then a CNAME', () => {
  const { rtcp, packet } = startReceiver(['a=rtpmap:96 VP8/90000']);
  packet({ ssrc: 1, payloadType: 96, timestamp: 0 }, vp8Frame())();
  vi.advanceTimersByTime(600);
  expect(rtcp.length).toBeGreaterThanOrEqual(2);
  for (const compound of rtcp) {
    const [report, description] = RtcpPacketConverter.deSerialize(compound);
    expect([report.type, description.chunks[0].items]).toMatchObject([
      201,
      [{ type: 1, text: expect.stringMatching(/^\w{16}$/) }],
    ]);
  }
});
