// How a command finds the gateway and its token.
import { readFileSync } from 'node:fs';
import { ApiError, Pipeglass } from '../../shared/client/index.ts';
import { codeOf, messageOf } from '../base/errors.ts';
import { whyFetchFailed } from '../base/fetch-errors.ts';
import { adminTokenOf } from '../config/secrets.ts';
import type { Config } from '../config/settings.ts';
import { isLoopbackHost } from '../http/listen.ts';
import { localUrl } from '../http/local-url.ts';
import { EXIT, fail } from './exit.ts';
import { orFail } from './settings.ts';

export interface ConnectFlags {
  url?: string;
  tokenFile?: string;
}

function readToken(path: string): string {
  try {
    return readFileSync(path === '-' ? 0 : path, 'utf8');
  } catch (error) {
    fail(`cannot read --token-file (${messageOf(error)})`, EXIT.usage);
  }
}

function explainUnreachable(url: string, fetchError: unknown): string {
  const why = whyFetchFailed(fetchError);
  const code = codeOf(fetchError instanceof Error ? fetchError.cause : undefined) ?? '';
  if (/SSL|CERT|SIGNATURE/.test(code)) return `cannot connect to ${url}: ${why}`;
  // A server that expects TLS closes the connection when it gets plain HTTP.
  const mayExpectTls = url.startsWith('http:') && ['UND_ERR_SOCKET', 'ECONNRESET'].includes(code);
  if (mayExpectTls) return `cannot connect to ${url} (${why}): if the gateway serves HTTPS, use https://`;
  return `no gateway answers at ${url} (${why}): start it, or name it with --url`;
}

/** Runs a command against the gateway. If the gateway cannot be reached, the error names the URL that was tried. */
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
  // This box's admin token must never be sent to another machine.
  const isOwnBox = !given || isLoopbackHost(new URL(given).hostname);
  const own = () => (isOwnBox && needsToken ? orFail(() => adminTokenOf(config)) : undefined);
  const token = (flags.tokenFile ? readToken(flags.tokenFile) : process.env.PIPEGLASS_TOKEN)?.trim() || own();
  if (needsToken && !token) fail('a token is needed: set PIPEGLASS_TOKEN, or give --token-file', EXIT.refused);
  if (token && !/^[!-~]+$/.test(token)) fail('the token must be one word of ASCII characters', EXIT.usage);
  try {
    await command(new Pipeglass({ url, token }));
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 0) throw error;
    throw new ApiError(0, explainUnreachable(url, error.cause));
  }
}
