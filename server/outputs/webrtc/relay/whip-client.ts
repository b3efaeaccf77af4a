// The client's side of WHIP's HTTP (RFC 9725).

import { whyFetchFailed } from '../../../base/fetch-errors.ts';
import { version } from '../../../base/project.ts';
import type { WhipEndpoint } from '../../../config/whip-endpoint.ts';

const MAX_REDIRECTS = 5;
const MAX_BODY_BYTES = 64 * 1024;
const MAX_QUOTE_LENGTH = 200;
const TIMEOUT_MS = { offer: 10_000, goodbye: 1000 };

/** The SFU answered with an error status. */
export class WhipRefusal extends Error {
  readonly retryAfterMs: number;

  constructor({ status, headers }: Response, body: string, token: string | undefined) {
    const quote = (token ? body.replaceAll(token, '[token]') : body)
      .replace(/\s+/g, ' ')
      .trim()
      .slice(0, MAX_QUOTE_LENGTH);
    super(`the SFU answered ${status}${quote && `: ${quote}`}`);
    this.retryAfterMs = Number(headers.get('retry-after')) * 1000 || 0;
  }
}

async function textOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of body ?? []) {
    bytes += chunk.length;
    if (bytes > MAX_BODY_BYTES) throw new Error(`the SFU's answer is longer than ${MAX_BODY_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** Resolves a `Location`. The token is sent there too, so this throws if it leads from HTTPS to plain HTTP. */
function follow(location: string | null, from: URL): URL | undefined {
  if (location === null || !URL.canParse(location, from.href)) return undefined;
  const url = new URL(location, from);
  if ((url.protocol === 'https:' || url.protocol === from.protocol) && !url.username && !url.password) return url;
  throw new Error(`the SFU points from ${from.protocol} to ${url.protocol}//${url.host}, where the token is not sent`);
}

/**
 * Makes a request and follows its redirects. `fetch` could follow them, but would drop the token when a load balancer
 * sends us to another host.
 */
async function request(
  { url: first, token }: WhipEndpoint,
  init: Omit<RequestInit, 'headers'> & { headers?: Record<string, string> },
) {
  const headers: Record<string, string> = { ...init.headers, 'user-agent': `Pipeglass/${version}` };
  if (token) headers.authorization = `Bearer ${token}`;
  for (let url = new URL(first), redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await fetch(url, { ...init, headers, redirect: 'manual' }).catch((error: Error) => {
      throw new Error(`cannot reach ${url.host}: ${whyFetchFailed(error)}`, { cause: error });
    });
    const body = await textOf(response);
    const next = [307, 308].includes(response.status) && follow(response.headers.get('location'), url);
    if (!next) return { response, body, url };
    url = next;
  }
  throw new Error(`the SFU redirected more than ${MAX_REDIRECTS} times`);
}

export interface WhipResource {
  answer: string;
  /** Tells the SFU that the stream has ended. */
  delete(): Promise<unknown>;
}

export async function postOffer(endpoint: WhipEndpoint, offer: string): Promise<WhipResource> {
  const { response, body, url } = await request(endpoint, {
    method: 'POST',
    headers: { 'content-type': 'application/sdp' },
    body: offer,
    signal: AbortSignal.timeout(TIMEOUT_MS.offer),
  });
  if (!response.ok) throw new WhipRefusal(response, body, endpoint.token);
  const resource = follow(response.headers.get('location'), url);
  const goodbye = ({ href }: URL) =>
    request({ ...endpoint, url: href }, { method: 'DELETE', signal: AbortSignal.timeout(TIMEOUT_MS.goodbye) });
  return { answer: body, delete: async () => resource && goodbye(resource) };
}
