import type { Session } from './access.ts';
import type { RegistryObject } from './graph.ts';
import type { PortalStatus, Screencast } from './portals.ts';
import type { Publication } from './publishing.ts';
import type { Relay } from './relays.ts';
import type { Json } from './schema.ts';
import type { MidiSource, Source } from './sources.ts';

/** A topic is the part of an event's type before the dot. */
export const TOPICS = [
  'source',
  'registry',
  'session',
  'portal',
  'screencast',
  'publication',
  'relay',
  'midi',
] as const;
export type Topic = (typeof TOPICS)[number];

export interface SourceEvent {
  type: 'source.added' | 'source.changed' | 'source.removed';
  source: Source;
}

/** These come only to a client that names the topic `midi`. */
export interface MidiEvent {
  type: 'midi.added' | 'midi.changed' | 'midi.removed';
  port: MidiSource;
}

export type RegistryEvent =
  | { type: 'registry.added' | 'registry.changed' | 'registry.removed'; object: RegistryObject }
  | { type: 'registry.param'; serial: number; name: string; values: Json[] }
  /** PipeWire stopped or started. These objects replace all earlier ones, whose serials are no longer valid. */
  | { type: 'registry.reset'; objects: RegistryObject[] };

export interface SessionEvent {
  type: 'session.added' | 'session.changed' | 'session.removed';
  session: Session;
}

export interface PortalEvent {
  type: 'portal.changed';
  camera: PortalStatus;
}

export interface ScreencastEvent {
  type: 'screencast.added' | 'screencast.changed' | 'screencast.removed';
  screencast: Screencast;
}

export interface PublicationEvent {
  type: 'publication.added' | 'publication.changed' | 'publication.removed';
  publication: Publication;
}

export interface RelayEvent {
  type: 'relay.added' | 'relay.changed' | 'relay.removed';
  relay: Relay;
}

/** The state when the socket opened, with a field for each of its topics. */
export interface Snapshot {
  type: 'snapshot';
  sources?: Source[];
  objects?: RegistryObject[];
  sessions?: Session[];
  camera?: PortalStatus;
  screencasts?: Screencast[];
  publications?: Publication[];
  relays?: Relay[];
  midi?: MidiSource[];
}

/** A message on `/events`. The snapshot comes first. Ignore types that you do not know. */
export type GatewayEvent =
  | Snapshot
  | SourceEvent
  | RegistryEvent
  | SessionEvent
  | PortalEvent
  | ScreencastEvent
  | PublicationEvent
  | RelayEvent
  | MidiEvent;
