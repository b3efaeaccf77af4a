import { request } from './api.ts';

export interface WhepListener {
  onStream(stream: MediaStream): void;
  /** The session is over and has closed itself. */
  onFailure(cause: string): void;
}

/** Plays one WHEP endpoint. It uses no STUN server: the gateway learns our address from our own checks. */
export function playWhep(url: URL, kinds: readonly ('video' | 'audio')[], listener: WhepListener): { close(): void } {
  const connection = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
  let session: URL | undefined;
  let closed = false;

  const close = () => {
    closed = true;
    removeEventListener('pagehide', close);
    // DTLS says goodbye by itself once it is connected.
    const isConnected = connection.connectionState === 'connected';
    if (session && !isConnected) request(session, { method: 'DELETE', keepalive: true }).catch(() => {});
    session = undefined;
    connection.close();
  };
  const fail = (cause: string) => {
    if (closed) return;
    close();
    listener.onFailure(cause);
  };

  async function negotiate() {
    const receivers = kinds.map((kind) => connection.addTransceiver(kind, { direction: 'recvonly' }).receiver);
    const { sdp: offer = '' } = await connection.createOffer();
    // Chromium mixes Opus down to mono unless its own offer asks for stereo.
    await connection.setLocalDescription({
      type: 'offer',
      sdp: offer.replace(/^a=fmtp:(?!.*stereo).*useinbandfec=1/gm, '$&;stereo=1'),
    });
    const headers = { 'content-type': 'application/sdp' };
    const response = await request(url, { method: 'POST', headers, body: connection.localDescription?.sdp });
    session = new URL(response.headers.get('location') ?? '', url);
    const sdp = await response.text();
    if (closed) return close();
    await connection.setRemoteDescription({ type: 'answer', sdp });
    const transport = receivers[0]?.transport;
    transport?.addEventListener(
      'statechange',
      () => transport.state === 'closed' && fail('the gateway ended the stream'),
    );
    listener.onStream(new MediaStream(receivers.map(({ track }) => track)));
  }

  connection.addEventListener('connectionstatechange', () => {
    if (connection.connectionState === 'failed') fail("the gateway's WebRTC port cannot be reached; is UDP blocked?");
  });
  addEventListener('pagehide', close);
  negotiate().catch((error: Error) => fail(error.message));
  return { close };
}
