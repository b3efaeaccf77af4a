// A scripted viewer or publisher on loopback, for what a browser will not do or does not show. It decrypts with werift's own SRTP.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import * as werift from 'werift';
import { createCertificate } from './certificate.ts';
import { closeAfterTest, until } from './processes.ts';
import { offerSdp } from './sdp.ts';

export function stunCheck(username, password, attributes = { 'ICE-CONTROLLING': 1n, 'USE-CANDIDATE': null }) {
  const request = new werift.Message(werift.methods.BINDING, werift.classes.REQUEST).setAttribute('USERNAME', username);
  for (const [name, value] of Object.entries(attributes)) request.setAttribute(name, value);
  return password ? request.addMessageIntegrity(Buffer.from(password)) : request;
}

/** Resolves with the SRTP keys. */
export async function shakeHands(transport, identity, profile) {
  const dtls = new werift.DtlsClient({ ...identity, transport, srtpProfiles: [profile], extendedMasterSecret: true });
  const connected = dtls.onConnect.asPromise(15_000);
  void dtls.connect();
  await connected;
  return dtls.extractSessionKeys(werift.keyLength(profile), werift.saltLength(profile));
}

/** Posts an offer. The caller then takes the steps: `check()`, `handshake()`. */
export async function createPeer(gateway, id, { host = '127.0.0.1', query = '', codecs, publishes = false } = {}) {
  const certificate = await createCertificate();
  const offer = offerSdp({ fingerprint: certificate.fingerprint, codecs, publishes });
  const response = await gateway[publishes ? 'publish' : 'offer'](id, offer, query);
  const answer = await response.text();
  if (response.status !== 201) throw new Error(answer);
  const attribute = (name) => answer.match(new RegExp(`a=${name}:(\\S+)`))?.[1];
  const socket = closeAfterTest(createSocket({ type: host.includes(':') ? 'udp6' : 'udp4', recvBufferSize: 4 << 20 }));
  const send = (datagram) => socket.send(datagram, gateway.rtcPort, host);
  const transport = { send: async (datagram) => peer.isOpen && send(datagram), onData() {}, close() {} };
  closeAfterTest({ close: () => Object.assign(peer, { isOpen: false }) });
  const sessions = {};

  const peer = {
    isOpen: true,
    answer,
    response,
    certificate,
    send,
    username: `${attribute('ice-ufrag')}:peer`,
    password: attribute('ice-pwd'),
    ssrc: Number(attribute('ssrc')),
    stun: [],
    rtp: [],
    rtcp: [],
    datagrams: [],
    keyframes: () => peer.rtp.filter(({ payload }) => (payload[0] & 0x1f) === 7).length,
    end: () =>
      gateway.api(`/${publishes ? 'publish' : 'sources'}/${id}/${response.headers.get('location')}`, {
        method: 'DELETE',
      }),

    async check() {
      const request = stunCheck(peer.username, peer.password);
      send(request.addFingerprint().bytes);
      return until('a STUN reply', () =>
        peer.stun.find(({ transactionId }) => transactionId.equals(request.transactionId)),
      );
    },
    async handshake({ identity = certificate, profile = werift.ProtectionProfileAeadAes128Gcm } = {}) {
      const keys = await shakeHands(transport, identity, profile);
      const master = {
        localMasterKey: keys.localKey,
        localMasterSalt: keys.localSalt,
        remoteMasterKey: keys.remoteKey,
        remoteMasterSalt: keys.remoteSalt,
      };
      sessions.rtp = new werift.SrtpSession({ keys: master, profile });
      sessions.rtcp = new werift.SrtcpSession({ keys: master, profile });
      peer.datagrams.forEach(decrypt);
    },
    async connect(options) {
      await peer.check();
      await peer.handshake(options);
      if (!publishes) await until('a whole frame', () => peer.rtp.some(({ header }) => header.marker));
      return peer;
    },
    sendPli() {
      const feedback = new werift.PictureLossIndication({ senderSsrc: 1, mediaSsrc: peer.ssrc });
      peer.sendRtcp(new werift.RtcpPayloadSpecificFeedback({ feedback }).serialize());
    },
    sendRtp: (header, payload) => send(sessions.rtp.encrypt(payload, new werift.RtpHeader(header))),
    sendRtcp: (packet) => send(sessions.rtcp.encrypt(packet)),
  };

  function decrypt({ datagram }) {
    if (datagram[0] < 128 || !sessions.rtp) return;
    if (werift.isRtcp(datagram))
      peer.rtcp.push(...werift.RtcpPacketConverter.deSerialize(sessions.rtcp.decrypt(datagram)));
    else peer.rtp.push(werift.RtpPacket.deSerialize(sessions.rtp.decrypt(datagram)));
  }
  socket.on('message', (datagram, from) => {
    peer.datagrams.push({ datagram, from: from.address });
    if (datagram[0] < 4) peer.stun.push(werift.parseMessage(datagram, Buffer.from(peer.password)));
    else if (datagram[0] < 64) transport.onData(datagram);
    else decrypt({ datagram });
  });
  socket.bind();
  await once(socket, 'listening');
  return peer;
}
