// How a command finds the gateway and its token.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TLSSocket } from 'node:tls';
import { ApiError, Pipeglass } from '../../shared/client/index.ts';
import { messageOf } from '../base/errors.ts';
import type { Config } from '../config/settings.ts';
import { isLoopbackHost, originOf } from '../http/listen.ts';
import { EXIT, fail } from './exit.ts';

export interface ConnectFlags {
  url?: string;
  tokenFile?: string;
}

/** The gateway's own certificate may be self-signed or for another name, so exactly that one is trusted. */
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

/** Where a gateway with these settings answers on this machine. */
export async function localUrl(config: Config): Promise<string> {
  const isTls = Boolean(config.tlsCert || config.tlsSelfSigned);
  if (isTls) await pinCertificate(config);
  return originOf(config.listen, isTls);
}

function readToken(path: string): string {
  try {
    return readFileSync(path === '-' ? 0 : path, 'utf8');
  } catch (error) {
    fail(`cannot read --token-file (${messageOf(error)})`, EXIT.usage);
  }
}

/** Runs a command against the gateway. An error says where that was looked for. */
export async function withGateway(
  flags: ConnectFlags,
  config: Config,
  command: (api: Pipeglass) => Promise<unknown>,
  { needsToken = true } = {},
): Promise<void> {
  const given = flags.url ?? (process.env.PIPEGLASS_URL || undefined);
  if (given !== undefined && !(/^https?:\/\//.test(given) && URL.canParse(given))) {
    fail(`the gateway's URL is ${JSON.stringify(given)}: expected one such as http://127.0.0.1:8420`, EXIT.usage);
  }
  const url = given ?? (await localUrl(config));
  // This box's admin token is not for any other.
  const own = !given || isLoopbackHost(new URL(given).hostname) ? config.adminToken : undefined;
  const token = (flags.tokenFile ? readToken(flags.tokenFile) : process.env.PIPEGLASS_TOKEN)?.trim() || own;
  if (needsToken && !token) fail('a token is needed: set PIPEGLASS_TOKEN, or give --token-file', EXIT.refused);
  if (token && !/^[!-~]+$/.test(token)) fail('the token must be one word of ASCII characters', EXIT.usage);
  try {
    await command(new Pipeglass({ url, token }));
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 0) throw error;
    const { cause } = error.cause as Error;
    throw new ApiError(
      0,
      `no gateway answers at ${url} (${messageOf(cause ?? error.cause)}): start it, or name it with --url`,
    );
  }
}
