import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Refusal } from '../../../server/base/errors.ts';
import { renditionKey } from '../../../server/codecs/rendition-spec.ts';
import { readViewerOffer } from '../../../server/outputs/webrtc/viewer-offer.ts';
import { writeAnswer } from '../../../server/rtc/sdp/answer.ts';
import { H264, offerSdp } from '../../support/sdp.ts';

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
