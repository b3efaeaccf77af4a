// How a program on this machine reaches the gateway that runs here.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TLSSocket } from 'node:tls';
import type { Config } from '../config/settings.ts';
import { originOf } from './listen.ts';

/** Makes `fetch` trust exactly the gateway's own certificate, which may be self-signed or for another name. */
async function pinCertificate({ tlsCert, stateDir }: Config): Promise<void> {
  const pem = tlsCert ? readFileSync(tlsCert) : JSON.parse(readFileSync(join(stateDir, 'tls.json'), 'utf8')).cert;
  const { fingerprint256 } = new X509Certificate(pem);
  const { Agent, buildConnector, setGlobalDispatcher } = await import('undici');
  const connectUnchecked = buildConnector({ rejectUnauthorized: false, maxCachedSessions: 0 });
  const connect: typeof connectUnchecked = (options, done) =>
    connectUnchecked(options, (...outcome) => {
      const socket = outcome[1] as TLSSocket | null | undefined;
      if (!socket || socket.getPeerCertificate().fingerprint256 === fingerprint256) return done(...outcome);
      socket.destroy();
      done(new Error('its certificate is not the configured one'), null);
    });
  setGlobalDispatcher(new Agent({ connect }));
}

/** Returns the URL at which a gateway with these settings answers on this machine. */
export async function localUrl(config: Config): Promise<string> {
  const isTls = Boolean(config.tlsCert || config.tlsSelfSigned);
  if (isTls) await pinCertificate(config);
  return originOf(config.listen, isTls);
}
