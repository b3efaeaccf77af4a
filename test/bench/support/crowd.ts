// Viewers that are light enough for hundreds to run beside the server. They count frames without decrypting them, and
// send what a browser sends: consent checks, receiver reports and, where it is agreed, transport-wide feedback.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { classes, Message, methods, ProtectionProfileAeadAes128Gcm } from 'werift';
import { arrivals, receiverReport } from '../../../dist/server/rtp/rtcp-writer.js';
import { Srtp } from '../../../native/srtp.ts';
import { createCertificate } from '../../support/certificate.ts';
import { shakeHands, stunCheck } from '../../support/peer.ts';
import { until } from '../../support/processes.ts';
import { H264_WITH_FEEDBACK, offerSdp } from '../../support/sdp.ts';

const FEEDBACK_MS = 100;
const BINDING_REQUEST = 1;
const HAS_EXTENSION = 0x10;
const identity = await createCertificate();

/** Returns the server's description. One that makes the offer gets our offer's twin as its answer. */
async function negotiate({ serverOffers, signal }, port) {
  const candidate = `a=candidate:1 1 udp 1 192.0.2.1 ${port} typ host\r\na=end-of-candidates\r\n`;
  const ours = offerSdp({ fingerprint: identity.fingerprint, codecs: H264_WITH_FEEDBACK }) + candidate;
  // werift is only ever the DTLS client here, and MediaMTX would take that role if it were left the choice.
  if (!serverOffers) return signal(ours.replace('setup:actpass', 'setup:active'));
  const offer = await signal();
  const lines = (pattern) => (offer.match(pattern) ?? []).join('');
  const head = `v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\n${lines(/^(a=group|m=).*\r\n/gm)}c=IN IP4 0.0.0.0\r\n`;
  const transport = ours.match(/^a=(ice-|fingerprint|recvonly|rtcp-mux).*\r\n/gm).join('');
  await signal(
    `${head}a=setup:active\r\n${transport}${lines(/^a=(mid|rtpmap|fmtp|rtcp-fb|extmap):.*\r\n/gm)}${candidate}`,
  );
  return offer;
}

/** Janus sends checks even as ICE-lite. */
const replyTo = (request, { address, port }) =>
  new Message(methods.BINDING, classes.RESPONSE, request.subarray(8, 20))
    .setAttribute('XOR-MAPPED-ADDRESS', [address, port])
    .addMessageIntegrity(Buffer.from(offerSdp().match(/ice-pwd:(\S+)/)[1]))
    .addFingerprint().bytes;

export async function join(session) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 20 });
  await once(socket.bind(0, '192.0.2.1'), 'listening');
  const remote = await negotiate(session, socket.address().port);
  const attribute = (pattern) => remote.match(new RegExp(`a=${pattern}`))?.[1];
  socket.connect(Number(attribute('candidate:\\S+ 1 udp \\d+ 192.0.2.1 (\\d+)')), '192.0.2.1');
  await once(
    socket.on('error', () => {}),
    'connect',
  );

  const ssrc = Number(attribute('ssrc:(\\d+)'));
  const counterId = Number(attribute('extmap:(\\d+).*transport-wide'));
  const viewer = { bytes: 0, frames: 0, isChecked: false, isOpen: true };
  const transport = { send: async (datagram) => viewer.isOpen && socket.send(datagram), onData() {}, close() {} };
  let pending = { first: 0, times: [] };
  socket.on('message', (datagram) => {
    if (datagram.readUInt16BE(0) === BINDING_REQUEST) socket.send(replyTo(datagram, socket.remoteAddress()));
    else if (datagram[0] < 4) viewer.isChecked = true;
    else if (datagram[0] < 64) transport.onData(datagram);
    else if (datagram[1] < 200 || datagram[1] > 207) {
      viewer.bytes += datagram.length;
      if (datagram.readUInt32BE(8) === ssrc) viewer.frames += datagram[1] >> 7;
      // A server that numbers its packets puts that extension first. MediaMTX agrees to it, and then sends none.
      const isCounted = datagram[0] & HAS_EXTENSION && datagram[16] >> 4 === counterId;
      if (isCounted) pending.times[(datagram.readUInt16BE(17) - pending.first) & 0xffff] = performance.now();
    }
  });
  const attributes = { 'ICE-CONTROLLING': 1n, PRIORITY: 1, 'USE-CANDIDATE': null };
  const check = () =>
    socket.send(
      stunCheck(`${attribute('ice-ufrag:(\\S+)')}:peer`, attribute('ice-pwd:(\\S+)'), attributes).addFingerprint()
        .bytes,
    );
  await until('a STUN reply', () => viewer.isChecked || check());
  const profile = ProtectionProfileAeadAes128Gcm;
  const keys = await shakeHands(transport, identity, profile);
  const srtp = new Srtp({
    profile,
    local: Buffer.concat([keys.localKey, keys.localSalt]),
    remote: Buffer.concat([keys.remoteKey, keys.remoteSalt]),
  });

  let ticks = 0;
  const timer = setInterval(() => {
    const { first, times } = pending;
    pending = { first: (first + times.length) & 0xffff, times: [] };
    if (times.length > 0)
      socket.send(
        srtp.protectRtcp(
          arrivals(
            ssrc,
            first,
            Array.from(times, (time) => time ?? Number.NaN),
          ),
        ),
      );
    if (++ticks % 10 === 0) socket.send(srtp.protectRtcp(receiverReport(ssrc)));
    if (ticks % 25 === 0) check();
  }, FEEDBACK_MS);
  await until('a frame', () => viewer.frames > 0);
  return Object.assign(viewer, {
    async close() {
      viewer.isOpen = false;
      clearInterval(timer);
      socket.close();
      srtp.close();
      await session.close();
    },
  });
}

export async function joinMany(server, count, atOnce = 10) {
  const viewers = [];
  while (viewers.length < count) {
    const batch = Array.from({ length: Math.min(atOnce, count - viewers.length) }, async () =>
      join(await server.session()),
    );
    viewers.push(...(await Promise.all(batch)));
  }
  return viewers;
}

/** Fifty at a time, because a thousand new connections at once would overflow the server's backlog. */
export async function leave(viewers) {
  for (let at = 0; at < viewers.length; at += 50) {
    await Promise.all(viewers.slice(at, at + 50).map((viewer) => viewer.close()));
  }
}
