import type { Source } from './sources.ts';

export interface SourceEvent {
  type: 'source.added' | 'source.changed' | 'source.removed';
  source: Source;
}

/** A message on `/events`. The snapshot comes first. Ignore types that you do not know. */
export type GatewayEvent = { type: 'snapshot'; sources: Source[] } | SourceEvent;
