import { request } from './api.ts';

export interface WhepListener {
  onStream(stream: MediaStream): void;
  /** The session is over and has closed itself. */
  onFailure(cause: string): void;
}

const ICE_SERVER = /<([^>]+)>; rel="ice-server"(?:; username=("(?:[^"\\]|\\.)*"); credential=("(?:[^"\\]|\\.)*"))?/g;

const iceServersIn = (links: string | null): RTCIceServer[] =>
  [...(links ?? '').matchAll(ICE_SERVER)].map(([, urls = '', username, credential]) => ({
    urls,
    ...(username && credential && { username: JSON.parse(username), credential: JSON.parse(credential) }),
  }));

/** Plays one WHEP endpoint. It uses only the STUN and TURN servers that the gateway names, and needs none. */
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
    const body = offer.replace(/^a=fmtp:(?!.*stereo).*useinbandfec=1/gm, '$&;stereo=1');
    const response = await request(url, { method: 'POST', headers: { 'content-type': 'application/sdp' }, body });
    session = new URL(response.headers.get('location') ?? '', url);
    const sdp = await response.text();
    if (closed) return close();
    // Gathering begins with the local description, so the servers must be known by then.
    const iceServers = iceServersIn(response.headers.get('link'));
    connection.setConfiguration({ ...connection.getConfiguration(), iceServers });
    await connection.setLocalDescription({ type: 'offer', sdp: body });
    await connection.setRemoteDescription({ type: 'answer', sdp });
    const transport = receivers[0]?.transport;
    transport?.addEventListener(
      'statechange',
      () => transport.state === 'closed' && fail('the gateway ended the stream'),
    );
    listener.onStream(new MediaStream(receivers.map(({ track }) => track)));
  }

  connection.addEventListener('connectionstatechange', () => {
    if (connection.connectionState === 'failed') fail("the gateway's WebRTC port cannot be reached, by UDP or by TCP");
  });
  addEventListener('pagehide', close);
  negotiate().catch((error: Error) => fail(error.message));
  return { close };
}
