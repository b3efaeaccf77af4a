import type { NewToken } from '../../shared/access.ts';
import { AUDIO_KINDS, VIDEO_KINDS } from '../../shared/kinds.ts';
import { Refusal } from '../base/errors.ts';

/** Refuses a token that would reach more than it seems to, or less. */
export function assertCoherent({ scopes, sources }: NewToken): void {
  const wide = scopes.find((scope) => scope === 'admin' || scope.startsWith('graph:'));
  if (sources && wide) throw new Refusal('invalid', `sources cannot narrow the scope ${wide}: make two tokens`);
  const kinds = [...VIDEO_KINDS, ...AUDIO_KINDS];
  if (sources && !kinds.some((kind) => scopes.includes(kind))) {
    throw new Refusal('invalid', `sources only narrows: add the scope of their kind (${kinds.join(', ')})`);
  }
  const sounds = AUDIO_KINDS.filter((kind) => scopes.includes(kind));
  if (scopes.includes('graph:write') && !scopes.includes('admin') && sounds.length % AUDIO_KINDS.length !== 0) {
    const fix = `give it all of ${AUDIO_KINDS.join(', ')}, or none`;
    throw new Refusal('invalid', `graph:write can link any sound into ${sounds.join(' or ')}: ${fix}`);
  }
}
