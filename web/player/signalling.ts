// The client's side of WHEP and WHIP.

import { request } from '../../shared/client/http.ts';
import { logCause } from './log-cause.ts';

const ICE_SERVER = /<([^>]+)>; rel="ice-server"(?:; username=("(?:[^"\\]|\\.)*"); credential=("(?:[^"\\]|\\.)*"))?/g;

const iceServersIn = (links: string | null): RTCIceServer[] =>
  [...(links ?? '').matchAll(ICE_SERVER)].map(([, urls = '', username, credential]) =>
    username && credential ? { urls, username: JSON.parse(username), credential: JSON.parse(credential) } : { urls },
  );

export interface Signalling {
  url: URL;
  token: string | undefined;
  /** Aborting it closes the connection and ends the session. */
  signal: AbortSignal;
  /** Called with the cause when the gateway has ended the session. */
  onEnded(cause: string): void;
}

/**
 * Sends an offer for the connection's transceivers, and applies the answer. It uses only the STUN and TURN servers that
 * the gateway names, and works without any. Resolves with the session's id, unless it was aborted.
 */
export async function negotiate(
  connection: RTCPeerConnection,
  { url, token, signal, onEnded }: Signalling,
): Promise<string | undefined> {
  let session: URL | undefined;
  const end = () => session && request(session, token, { method: 'DELETE', keepalive: true });
  const close = () => {
    // A connected peer needs no DELETE, because closing it sends a DTLS close alert.
    if (connection.connectionState !== 'connected') end()?.catch(logCause('the session was not ended'));
    session = undefined;
    connection.close();
  };
  signal.addEventListener('abort', close);

  const { sdp: offer = '' } = await connection.createOffer();
  // Chromium mixes Opus down to mono unless its own offer asks for stereo.
  const body = offer.replace(/^a=fmtp:(?!.*stereo).*useinbandfec=1/gm, '$&;stereo=1');
  const response = await request(url, token, { method: 'POST', headers: { 'content-type': 'application/sdp' }, body });
  session = new URL(response.headers.get('location') ?? '', url);
  const sdp = await response.text();
  if (signal.aborted) return void close();
  const id = session.pathname.split('/').at(-1);
  // Gathering begins with the local description, so the servers must be known by then.
  connection.setConfiguration({
    ...connection.getConfiguration(),
    iceServers: iceServersIn(response.headers.get('link')),
  });
  await connection.setLocalDescription({ type: 'offer', sdp: body });
  await connection.setRemoteDescription({ type: 'answer', sdp });

  const transport = connection.getReceivers()[0]?.transport;
  const onState = () => {
    if (transport?.state !== 'closed') return;
    // Only the session's URL says why the session ended.
    end()?.catch(({ message }: Error) => onEnded(message));
    session = undefined;
  };
  transport?.addEventListener('statechange', onState, { signal });
  return id;
}
