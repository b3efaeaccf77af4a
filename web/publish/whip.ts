import { withQuery } from '../../shared/client/http.ts';
import { api } from '../core/api.ts';
import { newLeaseKey } from '../player/lease.ts';
import { logCause } from '../player/log-cause.ts';
import { negotiate, type Signalling } from '../player/signalling.ts';

const RENEW_MS = 5000;

/** Sends a stream over the connection until `signal` aborts. Meanwhile it renews the lease of a user behind a proxy. Resolves with the session's id. */
export async function sendOverWhip(
  connection: RTCPeerConnection,
  stream: MediaStream,
  { url, signal, onEnded }: Omit<Signalling, 'token'>,
): Promise<string | undefined> {
  for (const track of stream.getTracks())
    connection.addTransceiver(track, { direction: 'sendonly', streams: [stream] });
  const lease = newLeaseKey();
  const renew = () => api.request(api.url('me', { lease })).catch(logCause('the lease was not renewed'));
  const timer = setInterval(renew, RENEW_MS);
  signal.addEventListener('abort', () => clearInterval(timer));
  return negotiate(connection, { url: withQuery(url, { lease }), token: undefined, signal, onEnded });
}
