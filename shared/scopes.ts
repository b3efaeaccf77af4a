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
] as const;
export type Scope = (typeof SCOPES)[number];

/** `admin` includes every scope. No other includes another. */
export const includesScope = (scopes: readonly Scope[], scope: Scope): boolean =>
  scopes.includes(scope) || scopes.includes('admin');
