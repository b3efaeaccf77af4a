// Reads the config key `identity`.
import { isMap } from 'yaml';
import { incoherenceOf, SCOPES } from '../../shared/scopes.ts';
import { suggest } from '../base/suggest.ts';
import type { IdentitySettings, JwtSettings, ProxySettings, Role } from './identity-settings.ts';
import { parseSeconds } from './quantities.ts';
import { keyOf } from './settings.ts';
import { entriesOf, itemsOf, type Locate, textOf } from './yaml-nodes.ts';

const PROXY_KEYS = ['header', 'groupsHeader', 'groupsSeparator', 'secret', 'lease'] as const;
const JWT_KEYS = ['jwksUrl', 'issuer', 'audience', 'jwtHeader', 'userClaim', 'groupsClaim'] as const;
const ROLE_KEYS = ['user', 'group', 'scopes', 'sources'] as const;
const DEFAULT_LEASE_SECONDS = 30;

interface Rule {
  accepts(text: string): unknown;
  expects: string;
}

const HEADER: Rule = { accepts: (text) => /^[\w-]+$/.test(text), expects: "a header's name, such as Remote-User" };
const SECRET: Rule = {
  accepts: (text) => /^[!-~]{16,512}$/.test(text),
  expects: '16 to 512 ASCII characters and no space',
};
const SEPARATOR: Rule = { accepts: (text) => /^[^\w\s]$/.test(text), expects: 'one sign in quotes, such as "|"' };
const TIME: Rule = { accepts: (text) => Number(parseSeconds(text)) <= 86_400, expects: 'a time such as 30s, up to 1d' };
const WEB_URL: Rule = {
  accepts: (text) => /^https?:\/\/[^\s/@]+(\/\S*)?$/i.test(text) && URL.canParse(text),
  expects: 'an https:// or http:// URL with no password',
};

/** The keys of one map of the file. Errors do not repeat a value, because it may be the secret. */
class Fields<Name extends string> {
  readonly #entries: Map<Name, { value: unknown; origin: string }>;
  /** Names the map and its line, for an error message. */
  readonly where: string;

  constructor(what: string, map: unknown, names: readonly Name[], at: Locate) {
    this.#entries = entriesOf(map, names, at);
    this.where = `${what} in ${at(map)}`;
  }

  hasAny(names: readonly Name[]): boolean {
    return names.some((name) => this.#entries.has(name));
  }

  text(name: Name, rule?: Rule): string | undefined {
    const entry = this.#entries.get(name);
    const text = entry && textOf(entry.value, entry.origin);
    if (text && rule && !rule.accepts(text)) throw new Error(`${entry?.origin} is not valid: expected ${rule.expects}`);
    return text || undefined;
  }

  needed(name: Name, why: string, rule?: Rule): string {
    const text = this.text(name, rule);
    if (!text) throw new Error(`${this.where} needs ${keyOf(name)}: ${why}`);
    return text;
  }

  items(name: Name): unknown[] {
    return itemsOf(this.#entries.get(name)?.value ?? null);
  }

  /** Takes a list, or one text with commas or spaces between its words. */
  words(name: Name): string[] {
    const texts = this.items(name).map((item) => textOf(item, this.#entries.get(name)?.origin ?? name));
    return [...new Set(texts.flatMap((text) => text.split(/[\s,]+/).filter(Boolean)))];
  }
}

type IdentityFields = Fields<(typeof PROXY_KEYS | typeof JWT_KEYS)[number] | 'roles'>;

function proxyIn(fields: IdentityFields): ProxySettings {
  const groupsHeader = fields.text('groupsHeader', HEADER)?.toLowerCase();
  const usualSeparator = groupsHeader?.startsWith('x-authentik-') ? '|' : ',';
  return {
    header: fields.needed('header', 'the proxy names the user in it', HEADER).toLowerCase(),
    groupsHeader,
    groupsSeparator: fields.text('groupsSeparator', SEPARATOR) ?? usualSeparator,
    secret: fields.needed('secret', 'the proxy sends it in X-Proxy-Secret', SECRET),
    leaseMs: 1000 * (parseSeconds(fields.text('lease', TIME) ?? '') ?? DEFAULT_LEASE_SECONDS),
  };
}

const jwtIn = (fields: IdentityFields): JwtSettings => ({
  jwksUrl: fields.needed('jwksUrl', "the provider's keys are read from it", WEB_URL),
  issuer: fields.needed('issuer', "a JWT's iss must equal it"),
  audience: fields.needed('audience', "without it, a JWT for any of the provider's applications would do"),
  header: fields.text('jwtHeader', HEADER)?.toLowerCase(),
  userClaim: fields.text('userClaim') ?? 'sub',
  groupsClaim: fields.text('groupsClaim') ?? 'groups',
});

function roleIn(map: unknown, at: Locate): Role {
  const fields = new Fields('the role', map, ROLE_KEYS, at);
  const fail = (problem: string): never => {
    throw new Error(`${fields.where}: ${problem}`);
  };
  const user = fields.text('user');
  const group = fields.text('group');
  if (!user === !group) fail('it needs either a user or a group');
  const scopes = fields.words('scopes').map((word) => {
    const meant = suggest(word, [...SCOPES]);
    const hint = meant ? `did you mean ${meant}?` : `the scopes are ${SCOPES.join(', ')}`;
    return SCOPES.find((scope) => scope === word) ?? fail(`there is no scope ${JSON.stringify(word)}; ${hint}`);
  });
  if (scopes.length === 0) fail('it needs scopes');
  const ids = fields.words('sources');
  // Taking an empty list for "all" would give away more than its writer meant to.
  const namesSources = isMap(map) && map.items.some(({ key }) => String(key).toLowerCase() === 'sources');
  if (namesSources && ids.length === 0) fail('its sources are empty: name some, or leave the key out for all');
  const role = { user, group, scopes, sources: namesSources ? ids : null };
  const incoherence = incoherenceOf(role, 'roles');
  return incoherence ? fail(incoherence) : role;
}

export function identityIn(map: unknown, at: Locate): IdentitySettings {
  const fields: IdentityFields = new Fields('identity', map, [...PROXY_KEYS, ...JWT_KEYS, 'roles'], at);
  const proxy = fields.hasAny(PROXY_KEYS) ? proxyIn(fields) : undefined;
  const jwt = fields.hasAny(JWT_KEYS) ? jwtIn(fields) : undefined;
  const roles = fields.items('roles').map((item) => roleIn(item, at));
  if (!proxy && !jwt) throw new Error(`${fields.where} needs header and secret, or jwks-url, issuer and audience`);
  if (!jwt && !proxy?.groupsHeader && roles.some(({ group }) => group)) {
    throw new Error(`${fields.where} needs groups-header, because a role names a group`);
  }
  return { proxy, jwt, roles };
}
