export const H264 = ['a=rtpmap:102 H264/90000', 'a=fmtp:102 packetization-mode=1;profile-level-id=42e01f'];

/** As a browser offers it, with RTX and transport-wide feedback. */
export const H264_WITH_FEEDBACK = [
  'a=rtpmap:102 H264/90000',
  'a=fmtp:102 level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=42e01f',
  ...['nack', 'transport-cc'].map((type) => `a=rtcp-fb:102 ${type}`),
  'a=rtpmap:103 rtx/90000',
  'a=fmtp:103 apt=102',
  'a=extmap:3 http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01',
];

/** A minimal WHEP or WHIP offer. It has no candidate, as ICE-lite needs none. */
export function offerSdp({ fingerprint = 'AB:'.repeat(31).concat('AB'), codecs = H264, publishes = false } = {}) {
  const payloadTypes = codecs.flatMap((line) => line.match(/^a=rtpmap:(\d+)/)?.[1] ?? []);
  return `v=0
o=- 1 1 IN IP4 0.0.0.0
s=-
t=0 0
a=group:BUNDLE 0
m=video 9 UDP/TLS/RTP/SAVPF ${payloadTypes.join(' ')}
c=IN IP4 0.0.0.0
a=mid:0
a=ice-ufrag:peer
a=ice-pwd:peer-password-0123456789
a=fingerprint:sha-256 ${fingerprint}
a=setup:actpass
a=${publishes ? 'sendonly' : 'recvonly'}
a=rtcp-mux
a=extmap:5 http://www.webrtc.org/experiments/rtp-hdrext/playout-delay
${codecs.join('\n')}
`.replaceAll('\n', '\r\n');
}
