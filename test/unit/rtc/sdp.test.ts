import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Refusal } from '../../../server/base/errors.ts';
import { firstIndexWithin } from '../../../server/codecs/decoder-limit.ts';
import { renditionKey } from '../../../server/codecs/rendition-spec.ts';
import { readPublisherOffer } from '../../../server/inputs/whip/publisher-offer.ts';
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
        readViewerOffer(offerSdp({ codecs: offered }), {
          video: { mode: { format, width: 1280, height: 720, fps: 30 } },
        }).sections[0].track.spec,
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
    const offer = readViewerOffer(sdp, { video: { id: 'camera' }, audio: { id: 'microphone' } }, { latency });
    const answer = writeAnswer(offer, local);
    expect([answer.includes('opus'), offer.sections[0].track.isLowLatency]).toEqual([company !== 'alone', isAtOnce]);
    expect(answer).toContain('playout-delay');
  });

  test('a data channel is rejected in place', () => {
    const data = 'm=application 9 UDP/DTLS/SCTP webrtc-datachannel\r\na=mid:1\r\n';
    const answer = answerTo(offerSdp().replace('BUNDLE 0', 'BUNDLE 0 1') + data);
    expect(answer).toMatch(/a=group:BUNDLE 0\r\nm=video 9.*m=application 0 UDP\/DTLS\/SCTP webrtc-datachannel/s);
  });

  test.each([
    ['a=recvonly', 'a=sendonly', 'does not ask to receive'],
    ['sha-256', 'md5', 'no a=fingerprint with sha-256'],
    ['a=rtcp-mux', 'a=x', 'no a=rtcp-mux'],
    ['a=ice-pwd', 'a=x', 'a=ice-pwd'],
    ['t=0 0', 't=0 0\r\na=ice-lite', 'full ICE'],
    ['a=mid:0', 'a=mid:0\ra=evil', 'a=mid'],
  ])('%s changed to %j is refused: %s', (from, to, cause) => {
    expect(() => answerTo(offerSdp().replace(from, to))).toThrow(cause);
  });

  test('a data channel that carries the bundle is accepted', () => {
    const [head, video] = offerSdp().split(/(?=m=video)/);
    const transport = video.match(/^a=(ice-|fingerprint|setup).*\r\n/gm).join('');
    const data = `m=application 9 UDP/DTLS/SCTP webrtc-datachannel\r\na=mid:d\r\n${transport}`;
    const answer = answerTo(head.replace('BUNDLE 0', 'BUNDLE d 0') + data + video);
    expect(answer).toMatch(/a=group:BUNDLE d 0\r\nm=application 9 .*a=ice-ufrag.*a=sctp-port:5000\r\nm=video 9/s);
  });

  test.each([
    ['actpass', 'passive'],
    ['active', 'passive'],
    ['passive', 'active'],
  ])('a=setup:%s is answered with %s', (offered, answered) => {
    expect(answerTo(offerSdp().replace('actpass', offered))).toContain(`a=setup:${answered}\r\n`);
  });

  test('RTCP has no port of its own, and a publisher is told so in the words of WHIP', () => {
    const offer = offerSdp({ publishes: true }).replace('a=rtcp-mux', 'a=rtcp:9 IN IP4 0.0.0.0\r\na=rtcp-mux-only');
    const answer = writeAnswer(readPublisherOffer(offer), local);
    expect(answer.match(/^a=rtcp(:|-mux).*/gm)).toEqual(['a=rtcp-mux', 'a=rtcp-mux-only']);
  });

  const MODE_1 = 'packetization-mode=1;profile-level-id';
  const BROWSER = `level-asymmetry-allowed=1;${MODE_1}`;
  test.each([
    [[''], 'h264 maxSliceBytes=1100', 0],
    [['packetization-mode=0;profile-level-id=42E028'], 'h264 maxSliceBytes=1100', 0],
    [['packetization-mode=2', 'VP8'], 'vp8', 0],
    [[`${BROWSER}=42e01f`, 'VP8'], 'h264', 0],
    [[`${MODE_1}=42e028`, 'VP8'], 'h264', 0],
    [[`${MODE_1}=42e01f`], 'h264', 1],
    [[`${MODE_1}=42e01f`, 'VP8'], 'vp8', 0],
    [[`${MODE_1}=42e01f`, `${MODE_1}=640028`], 'h264', 0],
    [[`${MODE_1}=42e01f;max-fs=8160;max-mbps=244800`], 'h264', 0],
    [[`${BROWSER}=42e00d`], 'h264', 4],
    [[`${MODE_1}=6e1028`, 'VP8'], 'vp8', 0],
  ])('of a 1080p30 camera, a viewer that offers %j gets %s at index %i', (formats, key, index) => {
    const codecs = formats.flatMap((fmtp, at) =>
      fmtp === 'VP8'
        ? [`a=rtpmap:${96 + at} VP8/90000`]
        : [`a=rtpmap:${96 + at} H264/90000`, `a=fmtp:${96 + at} ${fmtp}`],
    );
    const mode = { format: 'YUY2', width: 1920, height: 1080, fps: 30 };
    const [{ track }] = readViewerOffer(offerSdp({ codecs }), { video: { mode } }).sections;
    const full = { ...mode, frameRate: 30, bitrate: 5_600_000 };
    expect([renditionKey(track.spec), firstIndexWithin(track.limit, track.codec, full)]).toEqual([key, index]);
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
