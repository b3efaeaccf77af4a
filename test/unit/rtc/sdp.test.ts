import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseMessage } from 'werift';
import { Refusal } from '../../../server/base/errors.ts';
import { renditionKey } from '../../../server/codecs/rendition-spec.ts';
import { readViewerOffer } from '../../../server/outputs/webrtc/viewer-offer.ts';
import { CONSENT_MS, IceLite } from '../../../server/rtc/ice/lite.ts';
import { writeAnswer } from '../../../server/rtc/sdp/answer.ts';
import { MAX_PAYLOAD_BYTES, packetize } from '../../../server/rtp/packetizer.ts';
import { RtpSender } from '../../../server/rtp/sender.ts';
import { stunCheck } from '../../support/peer.ts';
import { H264, offerSdp } from '../../support/sdp.ts';

describe('ICE-lite', () => {
  const path = (port) => ({ key: String(port), remote: ['192.0.2.7', port] });
  const check = (ice, attributes) => stunCheck(`${ice.ufrag}:peer`, ice.password, attributes);

  test('consent lasts 30 s from the last check on the selected path', () => {
    const ice = new IceLite('peer');
    expect(ice.selectedAt(0)).toBeUndefined();
    ice.answer(check(ice).bytes, path(1), 0);
    ice.answer(check(ice, {}).bytes, path(1), 5000);
    ice.answer(check(ice, {}).bytes, path(2), 20_000);
    expect([ice.selectedAt(5000 + CONSENT_MS), ice.selectedAt(5001 + CONSENT_MS)]).toEqual([path(1), undefined]);
  });

  test('only a signed nomination moves the media', () => {
    const ice = new IceLite('peer');
    ice.answer(check(ice).bytes, path(1), 0);
    ice.answer(check(ice, {}).setAttribute('USE-CANDIDATE', null).bytes, path(2), 0);
    expect(ice.answer(stunCheck(`${ice.ufrag}:other`, ice.password).bytes, path(3), 0)).toBeUndefined();
    ice.select(path(3));
    expect(ice.selectedAt(0)).toEqual(path(1));
    ice.answer(check(ice).bytes, path(2), 0);
    expect(ice.selectedAt(0)).toEqual(path(2));
  });

  test('a peer that also takes the controlled role is told', () => {
    const ice = new IceLite('peer');
    const reply = ice.answer(check(ice, { 'ICE-CONTROLLED': 1n }).bytes, path(1), 0);
    expect(parseMessage(reply, Buffer.from(ice.password)).getAttributeValue('ERROR-CODE')[0]).toBe(487);
  });

  test('the verified paths are bounded, and the selected one stays', () => {
    const ice = new IceLite('peer');
    const paths = Array.from({ length: 100 }, (_, port) => path(port));
    for (const each of paths) ice.answer(check(ice, {}).bytes, each, 0);
    expect([paths.filter((each) => ice.has(each)).length, ice.selectedAt(0)]).toEqual([16, path(0)]);
  });
});

describe('SDP', () => {
  const local = {
    ufrag: 'u',
    password: 'p',
    fingerprint: 'F',
    addresses: ['192.0.2.1'],
    port: 1,
    cname: 'c',
  };
  const answerTo = (sdp, selection = { video: { id: 'camera' }, audio: { id: 'microphone' } }) =>
    writeAnswer(readViewerOffer(sdp, selection, { latency: 'low' }), local);

  test('Constrained Baseline in mode 1 is chosen wherever it stands', () => {
    const h264 = (type, fmtp) => [`a=rtpmap:${type} H264/90000`, `a=fmtp:${type} ${fmtp}`];
    const codecs = [
      ...h264(96, 'profile-level-id=42e01f'),
      ...h264(97, 'packetization-mode=1;profile-level-id=640c1f'),
      ...H264,
    ];
    expect(answerTo(offerSdp({ codecs }).replaceAll('\r', ''))).toContain('m=video 9 UDP/TLS/RTP/SAVPF 102\r\n');
  });

  test('an H.264 camera gets the highest profile on offer, and VP8 serves where there is no H.264', () => {
    const codecs = [
      'a=rtpmap:96 VP8/90000',
      ...H264,
      'a=rtpmap:97 H264/90000',
      'a=fmtp:97 packetization-mode=1;profile-level-id=640c1f',
    ];
    const renditionFor = (offered, format) =>
      renditionKey(
        readViewerOffer(offerSdp({ codecs: offered }), { video: { mode: { format } } }).sections[0].track.spec,
      );
    expect([
      renditionFor(codecs, 'H264'),
      renditionFor(codecs, 'YUY2'),
      renditionFor(codecs.slice(0, 1), 'H264'),
    ]).toEqual(['h264 profile=high', 'h264', 'vp8']);
  });

  test.each([
    [undefined, 'alone', true],
    ['smooth', 'alone', false],
    [undefined, 'with sound', false],
    ['low', 'with sound', true],
  ])('with latency %s, a picture %s is shown at once: %s', (latency, company, isAtOnce) => {
    const sound =
      'm=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=mid:1\r\na=recvonly\r\na=rtcp-mux\r\na=rtpmap:111 opus/48000/2\r\n';
    const sdp = company === 'alone' ? offerSdp() : offerSdp().replace('BUNDLE 0', 'BUNDLE 0 1') + sound;
    const answer = writeAnswer(
      readViewerOffer(sdp, { video: { id: 'camera' }, audio: { id: 'microphone' } }, { latency }),
      local,
    );
    expect([answer.includes('opus'), answer.includes('playout-delay')]).toEqual([company !== 'alone', isAtOnce]);
  });

  test('a data channel is rejected in place', () => {
    const data = 'm=application 9 UDP/DTLS/SCTP webrtc-datachannel\r\na=mid:1\r\n';
    const answer = answerTo(offerSdp().replace('BUNDLE 0', 'BUNDLE 0 1') + data);
    expect(answer).toMatch(/a=group:BUNDLE 0\r\nm=video 9.*m=application 0 UDP\/DTLS\/SCTP webrtc-datachannel/s);
  });

  test.each([
    ['a=recvonly', 'a=sendonly', 'does not ask to receive'],
    ['actpass', 'passive', 'must be actpass or active'],
    ['sha-256', 'md5', 'no a=fingerprint with sha-256'],
    ['a=rtcp-mux', 'a=x', 'no a=rtcp-mux'],
    ['a=ice-pwd', 'a=x', 'a=ice-pwd'],
    ['t=0 0', 't=0 0\r\na=ice-lite', 'full ICE'],
    ['a=mid:0', 'a=mid:0\ra=evil', 'a=mid'],
  ])('%s changed to %j is refused: %s', (from, to, cause) => {
    expect(() => answerTo(offerSdp().replace(from, to))).toThrow(cause);
  });

  test('a viewer may measure its round trip if it asks to', () => {
    const line = 'a=rtcp-xr:rcvr-rtt=all\r\n';
    expect(answerTo(offerSdp() + line)).toContain(line);
    expect(answerTo(offerSdp())).not.toContain('rtcp-xr');
  });

  test('an offer that is damaged anywhere is answered or refused, never a crash', () => {
    const offer = `${offerSdp().replace('BUNDLE 0', 'BUNDLE 0 1')}m=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=mid:1\r\na=rtpmap:111 opus/48000/2\r\n`;
    const damage = (at, length, text) => {
      try {
        return answerTo(offer.slice(0, at) + text + offer.slice(at + length)).startsWith('v=0');
      } catch (error) {
        return error instanceof Refusal;
      }
    };
    fc.assert(fc.property(fc.nat(offer.length), fc.nat(70), fc.string({ maxLength: 3 }), damage), {
      seed: 1,
      numRuns: 5000,
    });
  });
});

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

test('sequence numbers and timestamps wrap', () => {
  const sender = new RtpSender({ codec: 'h264', payloadType: 102, ssrc: 5, rtxSsrc: 6 });
  const send = (packets, timeUs) =>
    Buffer.from(sender.next({ payloads: { bounds: [] }, timestamp: sender.timestampAt(timeUs) }, 0, packets).header);
  const [before, after] = [send(65_539, 0), send(1, 14 * 3600e6)];
  expect(after.readUInt16BE(2) - before.readUInt16BE(2)).toBe(3);
  expect((after.readUInt32BE(4) - before.readUInt32BE(4)) >>> 0).toBe((14 * 3600 * 90_000) % 2 ** 32);
});
