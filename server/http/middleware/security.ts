// A route's `schema.security` is both its documentation and its rule. A route without one is closed to everybody.
import type { Scope } from '../../../shared/scopes.ts';
import { TOKEN_COOKIE } from './cookies.ts';

export const SECURITY_SCHEMES = {
  bearer: { type: 'http', scheme: 'bearer', description: "A token, or a JWT from the config's identity provider." },
  proxy: {
    type: 'apiKey',
    in: 'header',
    name: 'X-Proxy-Secret',
    description: "A reverse proxy sends this beside the user's name, in the header that the config's identity names.",
  },
  cookie: {
    type: 'apiKey',
    in: 'cookie',
    name: TOKEN_COOKIE,
    description: 'A token in this cookie, or the cookie that /signin sets.',
  },
  query: { type: 'apiKey', in: 'query', name: 'token' },
  basic: {
    type: 'http',
    scheme: 'basic',
    description: 'Any name, with the token as the password. Such a route also takes /t/TOKEN before its path.',
  },
} as const;

export type Security = Partial<Record<keyof typeof SECURITY_SCHEMES, Scope[]>>[] & Record<string, string[]>[];

export const PUBLIC: Security = [];

/** Requires a token with all of these scopes. Under `/sources/{id}`, the token must also reach that source. */
export const needs = (...scopes: Scope[]): Security => [{ bearer: scopes }, { cookie: scopes }, { proxy: scopes }];

/** Returns the lists of scopes of which a caller needs one. */
export const alternativesOf = (security: Security): Scope[][] =>
  security.flatMap(({ bearer }) => (bearer ? [bearer] : []));

export const takes = (security: Security | undefined, name: 'query' | 'basic'): boolean =>
  security?.some((scheme) => scheme[name]) ?? false;

/** Takes any token, also as `?token=`, because `<img>`, players and WebSockets cannot set a header. */
export const ANY_TOKEN_OR_QUERY: Security = [...needs(), { query: [] }];

/** Also takes a token as a Basic password or in the path, for plain clients that have no other place for it. */
export const needsForMedia = (...scopes: Scope[]): Security => [
  ...needs(...scopes),
  { query: scopes },
  { basic: scopes },
];

export const ANY_TOKEN_FOR_MEDIA = needsForMedia();
