import type { Counters } from './api.ts';
import { negotiate } from './signalling.ts';
import type { Transport } from './transport.ts';

/** WebRTC gets this long to connect before the next transport is tried. Browsers take 15 s and more to give up. */
const CONNECT_MS = 5000;
/** This is how a browser lists H.264's profile High 4:4:4 Predictive. */
const HIGH_444 = /profile-level-id=f4/i;

async function countersOf(connection: RTCPeerConnection): Promise<Counters> {
  const counters = { bytes: 0, frames: 0, packets: 0, lost: 0, roundTripMs: undefined as number | undefined };
  for (const stat of (await connection.getStats()).values()) {
    if (stat.type === 'candidate-pair' && stat.nominated) counters.roundTripMs = stat.currentRoundTripTime * 1000 || 0;
    if (stat.type !== 'inbound-rtp') continue;
    counters.bytes += stat.bytesReceived ?? 0;
    counters.frames += stat.framesDecoded ?? 0;
    counters.packets += stat.packetsReceived ?? 0;
    counters.lost += stat.packetsLost ?? 0;
  }
  return counters;
}

export const webrtc: Transport = {
  label: 'WebRTC',
  canPlay: () => typeof RTCPeerConnection === 'function',
  hasFullChroma: () =>
    RTCRtpReceiver.getCapabilities('video')?.codecs.some(({ sdpFmtpLine = '' }) => HIGH_444.test(sdpFmtpLine)) ?? false,
  async open({ video, hasPicture, hasSound, token, signal, choices, chroma, url, fail }) {
    const connection = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
    const kinds: string[] = [];
    if (hasPicture) kinds.push('video');
    if (hasSound) kinds.push('audio');
    const transceivers = kinds.map((kind) => connection.addTransceiver(kind, { direction: 'recvonly' }));
    await negotiate(connection, {
      url: url('whep', { ...choices, chroma }),
      token,
      signal,
      onEnded: (cause) => fail(new Error(cause)),
    });
    signal.throwIfAborted();
    // The gateway leaves out a paired sound that is not there, and the element must not wait for it.
    const answered = transceivers.filter(({ currentDirection }) => currentDirection === 'recvonly');
    video.srcObject = new MediaStream(answered.map(({ receiver }) => receiver.track));

    const unreachable = () => fail(new Error("the gateway's WebRTC port cannot be reached, by UDP or by TCP"));
    const timer = setTimeout(unreachable, CONNECT_MS);
    connection.addEventListener('connectionstatechange', () => {
      if (connection.connectionState === 'connected') clearTimeout(timer);
      if (connection.connectionState === 'failed') unreachable();
    });
    return () => countersOf(connection);
  },
};
