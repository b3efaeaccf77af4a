// `/t/TOKEN` before a path gives a token to a client that adds to a URL by itself, and so would lose a query.
import type { IncomingMessage } from 'node:http';
import { unescape as percentDecoded } from 'node:querystring';

const PREFIXED = /^\/t\/([^/?]+)(.*)$/s;

const tokens = new WeakMap<IncomingMessage, string>();

/** Returns the URL without the token. That is done before routing, so the token reaches no log. */
export function takePathToken(request: IncomingMessage): string {
  const { url = '' } = request;
  const [, token, rest = ''] = url.match(PREFIXED) ?? [];
  if (token === undefined) return url;
  tokens.set(request, percentDecoded(token));
  return rest.startsWith('/') ? rest : `/${rest}`;
}

export const pathTokenOf = (request: IncomingMessage): string | undefined => tokens.get(request);
