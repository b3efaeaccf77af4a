import { AUDIO_KINDS, VIDEO_KINDS } from './kinds.ts';

export const SCOPES = [
  ...VIDEO_KINDS,
  ...AUDIO_KINDS,
  'recordings',
  'control',
  'publish',
  'graph:read',
  'graph:write',
  'metrics',
  'admin',
  'play',
  'midi',
  'status',
  'share',
] as const;
export type Scope = (typeof SCOPES)[number];

/** `admin` includes every scope. No other includes another. */
export const includesScope = (scopes: readonly Scope[], scope: Scope): boolean =>
  scopes.includes(scope) || scopes.includes('admin');

/** Some scopes, and the sources that they are narrowed to. A token has one such set, and a user has one for each role. */
export interface Rights {
  readonly scopes: readonly Scope[];
  readonly sources: readonly string[] | null;
}

/** Whether the scope is there with no narrowing to certain sources. */
export const hasEverywhere = (roles: readonly Rights[], scope: Scope): boolean =>
  roles.some(({ scopes, sources }) => !sources && includesScope(scopes, scope));

/** Whether the first rights allow all that the second do. */
export const covers = (wider: Rights, { scopes, sources }: Rights): boolean =>
  scopes.every((scope) => includesScope(wider.scopes, scope)) &&
  (!wider.sources || (sources?.every((id) => wider.sources?.includes(id)) ?? false));

/** Says why these rights would reach more than they seem to, or less. Returns undefined if they are sound. */
export function incoherenceOf({ scopes, sources }: Rights, what: 'tokens' | 'roles'): string | undefined {
  const wide = scopes.find((scope) => scope === 'admin' || scope.startsWith('graph:'));
  if (sources && wide) return `sources cannot narrow the scope ${wide}: make two ${what}`;
  const kinds = [...VIDEO_KINDS, ...AUDIO_KINDS, 'midi', 'play', 'status'] as const;
  if (what === 'roles' && scopes.includes('share')) {
    return "the scope share is for tokens, because a link ends with its maker, and a user's sign-in comes and goes";
  }
  if (sources && !kinds.some((kind) => scopes.includes(kind))) {
    return `sources only narrows: add the scope of their kind (${kinds.join(', ')})`;
  }
  const sounds = AUDIO_KINDS.filter((kind) => scopes.includes(kind));
  if (scopes.includes('graph:write') && !scopes.includes('admin') && sounds.length % AUDIO_KINDS.length !== 0) {
    return `graph:write can link any sound into ${sounds.join(' or ')}: give it all of ${AUDIO_KINDS.join(', ')}, or none`;
  }
  return undefined;
}
