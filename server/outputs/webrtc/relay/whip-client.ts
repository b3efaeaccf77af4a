// The client's side of WHIP's HTTP (RFC 9725).

import { secretsInUrl } from '../../../../shared/url-secrets.ts';
import { codeOf } from '../../../base/errors.ts';
import { fetchFailureOf, whyFetchFailed } from '../../../base/fetch-errors.ts';
import { version } from '../../../base/project.ts';
import type { WhipEndpoint } from '../../../config/whip-endpoint.ts';

const MAX_REDIRECTS = 5;
const MAX_BODY_BYTES = 64 * 1024;
const MAX_QUOTE_LENGTH = 200;
const TIMEOUT_MS = { offer: 10_000, goodbye: 1000 };

/** No answer came. */
export class Unanswered extends Error {
  /** Such as `ECONNREFUSED`. */
  readonly code: string;

  constructor({ host }: URL, cause: unknown) {
    super(`cannot reach ${host}: ${whyFetchFailed(cause)}`, { cause });
    this.code = codeOf(fetchFailureOf(cause)) ?? '';
  }
}

/** A server's page of errors often repeats the request, whose token may be in the URL. */
function quoteOf(body: string, { url, token }: WhipEndpoint): string {
  const secrets = [token ?? '', ...secretsInUrl(url)].filter(Boolean);
  const safe = secrets.reduce((text, secret) => text.replaceAll(secret, '[token]'), body);
  return safe.replace(/\s+/g, ' ').trim().slice(0, MAX_QUOTE_LENGTH);
}

/** The SFU answered with an error status, or with something else than SDP. */
export class WhipRefusal extends Error {
  readonly status: number;
  readonly retryAfterMs: number;

  constructor({ ok, status, headers }: Response, body: string, endpoint: WhipEndpoint) {
    const quote = quoteOf(body, endpoint);
    super(`${ok ? "the SFU's answer does not start with v=0" : `the SFU answered ${status}`}${quote && `: ${quote}`}`);
    this.status = status;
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
      throw new Unanswered(url, error);
    });
    const body = await textOf(response);
    const next = [307, 308].includes(response.status) && follow(response.headers.get('location'), url);
    if (!next) return { response, body, url };
    url = next;
  }
  throw new Error(`the SFU redirected more than ${MAX_REDIRECTS} times`);
}

export interface WhipResource {
  /** The SDP, or what came in its place. */
  answer: string | WhipRefusal;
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
  if (!response.ok) throw new WhipRefusal(response, body, endpoint);
  const resource = follow(response.headers.get('location'), url);
  const goodbye = ({ href }: URL) =>
    request({ ...endpoint, url: href }, { method: 'DELETE', signal: AbortSignal.timeout(TIMEOUT_MS.goodbye) });
  // A session may have been made all the same, which the caller must be able to end.
  const answer = body.trimStart().startsWith('v=0') ? body : new WhipRefusal(response, body, endpoint);
  return { answer, delete: async () => resource && goodbye(resource) };
}
