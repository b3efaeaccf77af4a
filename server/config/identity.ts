// Reads the config key `identity`.
import { Fields, type Rule, rightsIn, SECRET } from './fields.ts';
import type { IdentitySettings, JwtSettings, ProxySettings, Role } from './identity-settings.ts';
import { parseSeconds } from './quantities.ts';
import type { Locate } from './yaml-nodes.ts';

const PROXY_KEYS = ['header', 'groupsHeader', 'groupsSeparator', 'secret', 'lease'] as const;
const JWT_KEYS = ['jwksUrl', 'issuer', 'audience', 'jwtHeader', 'userClaim', 'groupsClaim'] as const;
const ROLE_KEYS = ['user', 'group', 'scopes', 'sources'] as const;
const DEFAULT_LEASE_SECONDS = 30;

const HEADER: Rule = { accepts: (text) => /^[\w-]+$/.test(text), expects: "a header's name, such as Remote-User" };
const SEPARATOR: Rule = { accepts: (text) => /^[^\w\s]$/.test(text), expects: 'one sign in quotes, such as "|"' };
const TIME: Rule = { accepts: (text) => Number(parseSeconds(text)) <= 86_400, expects: 'a time such as 30s, up to 1d' };
const WEB_URL: Rule = {
  accepts: (text) => /^https?:\/\/[^\s/@]+(\/\S*)?$/i.test(text) && URL.canParse(text),
  expects: 'an https:// or http:// URL with no password',
};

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
  const user = fields.text('user');
  const group = fields.text('group');
  if (!user === !group) fields.fail('it needs either a user or a group');
  return { user, group, ...rightsIn(fields, 'roles') };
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
