// Reads the secrets that the settings keep in files of their own.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { messageOf } from '../base/errors.ts';
import type { DeclaredToken, TokenEntry } from './declared.ts';
import { SECRET } from './fields.ts';
import type { Config } from './settings.ts';

/** The settings, once their files have been read. */
export type FullConfig = Omit<Config, 'tokens'> & { tokens: DeclaredToken[] };

const sha256Of = (secret: string) => createHash('sha256').update(secret).digest('hex');

/** Editors and `echo` end a file with a line break, which is no part of the secret. */
function readSecret(path: string, origin: string): string {
  let secret: string;
  try {
    secret = readFileSync(path, 'utf8').trim();
  } catch (cause) {
    throw new Error(`cannot read ${origin} (${messageOf(cause)})`, { cause });
  }
  if (!SECRET.accepts(secret)) throw new Error(`${path}, which is ${origin}, must hold ${SECRET.expects}`);
  return secret;
}

export const adminTokenOf = ({ adminToken, adminTokenFile }: Config): string | undefined =>
  adminTokenFile ? readSecret(adminTokenFile, '--admin-token-file') : adminToken;

function withDigest(entry: TokenEntry): DeclaredToken {
  if ('sha256' in entry) return entry;
  const { secretFile, ...token } = entry;
  return { ...token, sha256: sha256Of(readSecret(secretFile, `the secret-file of the token in ${entry.where}`)) };
}

/** Throws an error that names the setting if a secret cannot be read, or would stand for two tokens. */
export function withSecrets(config: Config): FullConfig {
  const adminToken = adminTokenOf(config);
  const tokens = config.tokens.map(withDigest);
  const taken = new Set(adminToken ? [sha256Of(adminToken)] : []);
  for (const { sha256, where } of tokens) {
    if (sha256 === sha256Of('')) throw new Error(`the token in ${where} has the digest of an empty secret`);
    if (taken.has(sha256)) throw new Error(`the token in ${where} has the secret of another: give it one of its own`);
    taken.add(sha256);
  }
  return { ...config, adminToken, tokens };
}
