// The STUN and TURN servers that peers are told about. The gateway itself contacts none of them.
import { createHmac } from 'node:crypto';
import type { Token } from '../../../shared/access.ts';
import type { Config } from '../../config/settings.ts';

const CREDENTIAL_LIFE_MS = 86_400_000;

export type IceServerSettings = Pick<Config, 'iceServer' | 'turnUsername' | 'turnPassword' | 'turnSecret'>;

const quoted = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;

/**
 * Returns the TURN credentials. With a secret they follow coturn's `use-auth-secret` scheme. They then name the token,
 * and expire no later than it does. A user's stream can be renewed, so its credentials get the usual life.
 */
function credentialsFor({ turnUsername = '', turnPassword = '', turnSecret }: IceServerSettings, token: Token) {
  if (!turnSecret) return { username: turnUsername, credential: turnPassword };
  const tokenEndsAt = token.expiresAt && !token.signIn ? Date.parse(token.expiresAt) : Number.POSITIVE_INFINITY;
  const endsAt = Math.min(Date.now() + CREDENTIAL_LIFE_MS, tokenEndsAt);
  const username = `${Math.ceil(endsAt / 1000)}:${token.id}`;
  return { username, credential: createHmac('sha1', turnSecret).update(username).digest('base64') };
}

/** Returns the values of WHEP's `Link` headers. */
export function iceServerLinks(settings: IceServerSettings, token: Token): string[] {
  return settings.iceServer.map((url) => {
    const link = `<${url}>; rel="ice-server"`;
    if (!url.startsWith('turn')) return link;
    const { username, credential } = credentialsFor(settings, token);
    return `${link}; username=${quoted(username)}; credential=${quoted(credential)}; credential-type="password"`;
  });
}
