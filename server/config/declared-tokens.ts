// Reads the config key `tokens`.
import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import type { TokenEntry } from './declared.ts';
import { Fields, type Rule, rightsIn } from './fields.ts';
import { itemsOf, type Locate } from './yaml-nodes.ts';

const KEYS = ['name', 'secretFile', 'secretSha256', 'scopes', 'sources', 'maxViewers'] as const;
const MAX_TOKENS = 1000;

const NAME: Rule = {
  accepts: (text) => /^\P{Control}{1,200}$/u.test(text),
  expects: 'one line of up to 200 characters',
};
const COUNT: Rule = { accepts: (text) => /^[1-9]\d{0,5}(\.0+)?$/.test(text), expects: 'a whole number above 0' };
/** `sha256sum` prints a dash after the digest of its input. */
const DIGEST: Rule = {
  accepts: (text) => /^[\da-f]{64}( +-)?$/i.test(text),
  expects: '64 hex digits, as from `printf %s SECRET | sha256sum`',
};

function tokenIn(map: unknown, at: Locate, configPath: string): TokenEntry {
  const fields = new Fields('the token', map, KEYS, at);
  const name = fields.needed('name', 'the audit log knows it by that', NAME);
  const file = fields.text('secretFile');
  const sha256 = fields.text('secretSha256', DIGEST)?.slice(0, 64).toLowerCase();
  const maxViewers = Number(fields.text('maxViewers', COUNT)) || undefined;
  const token = { name, ...rightsIn(fields, 'tokens'), maxViewers, where: at(map) };
  if (sha256 && !file) return { ...token, sha256 };
  if (!file || sha256) return fields.fail('it needs either secret-file or secret-sha256');
  return { ...token, secretFile: resolve(dirname(configPath), file.replace(/^~(?=\/)/, homedir())) };
}

export function tokensIn(list: unknown, at: Locate, configPath: string): TokenEntry[] {
  const tokens = itemsOf(list).map((map) => tokenIn(map, at, configPath));
  if (tokens.length > MAX_TOKENS) throw new Error(`tokens in ${at(list)} has more than ${MAX_TOKENS}`);
  const twin = tokens.find(({ name }, index) => tokens.findIndex((other) => other.name === name) !== index);
  if (twin) throw new Error(`the token in ${twin.where}: another is named ${JSON.stringify(twin.name)} too`);
  return tokens;
}
