// What each topic of /events sends, and to whom.
import { isDeepStrictEqual } from 'node:util';
import type { FastifyRequest } from 'fastify';
import type {
  GatewayEvent,
  MidiEvent,
  PublicationEvent,
  Snapshot,
  SourceEvent,
  Topic,
} from '../../../shared/events.ts';
import { isAudio } from '../../../shared/kinds.ts';
import type { Grant } from '../../access/grant.ts';
import type { VisibleSources } from '../../access/visible-sources.ts';
import { mayManage } from '../../inputs/publishing/publications.ts';
import type { Services } from '../types.ts';

type Send = (event: GatewayEvent) => void;

interface Subscription {
  snapshot: Omit<Snapshot, 'type'>;
  /** The registry's part of the snapshot is large, so it comes as text that sockets share. */
  objects?: Buffer;
  close(): void;
}

interface TopicRule {
  isOpenTo(grant: Grant): boolean;
  subscribe(request: Pick<FastifyRequest, 'sources' | 'caller'>, send: Send): Subscription;
}

interface Emitter<Event> {
  on(name: 'event', listener: (event: Event) => void): unknown;
  off(name: 'event', listener: (event: Event) => void): unknown;
}

function follow<Event>(emitter: Emitter<Event>, listener: (event: Event) => void, snapshot: Subscription['snapshot']) {
  emitter.on('event', listener);
  return { snapshot, close: () => void emitter.off('event', listener) };
}

/** Sends the events of the sources that the token may see. A change only to something hidden from it sends nothing. */
function followSources(catalogue: Emitter<SourceEvent>, sources: VisibleSources, send: Send): Subscription {
  const shown = new Map(sources.list().map((source) => [source.id, source]));
  const onEvent = ({ type, source: whole }: SourceEvent) => {
    const source = sources.show(whole);
    if (!source || (type === 'source.changed' && isDeepStrictEqual(shown.get(source.id), source))) return;
    if (type === 'source.removed') shown.delete(source.id);
    else shown.set(source.id, source);
    send({ type, source });
    // A token sees a picture's paired sound only while that sound is listed. So a sound that comes or goes can change
    // pictures too.
    const pictures = type === 'source.changed' || !isAudio(source.kind) ? [] : sources.list();
    for (const picture of pictures.filter(({ id, audio }) => shown.has(id) && shown.get(id)?.audio !== audio)) {
      onEvent({ type: 'source.changed', source: picture });
    }
  };
  return follow(catalogue, onEvent, { sources: [...shown.values()] });
}

export const topicsOf = ({
  catalogue,
  registryEvents,
  sessions,
  cameraPortal,
  screencasts,
  publications,
  relays,
  midiPorts,
}: Services): Record<Topic, TopicRule> => ({
  source: {
    isOpenTo: () => true,
    subscribe: ({ sources }, send) => followSources(catalogue, sources, send),
  },
  registry: {
    isOpenTo: (grant) => grant.has('graph:read'),
    subscribe: (_, send) => ({ ...follow(registryEvents, send, {}), objects: registryEvents.snapshot() }),
  },
  session: {
    isOpenTo: (grant) => grant.has('admin'),
    subscribe: (_, send) => follow(sessions, send, { sessions: sessions.list() }),
  },
  portal: {
    isOpenTo: (grant) => grant.hasEverywhere('camera'),
    subscribe: (_, send) => follow(cameraPortal, send, { camera: cameraPortal.status }),
  },
  screencast: {
    isOpenTo: (grant) => grant.hasEverywhere('screen'),
    subscribe: (_, send) => follow(screencasts, send, { screencasts: screencasts.list() }),
  },
  publication: {
    isOpenTo: (grant) => grant.has('publish') || grant.has('play'),
    subscribe({ caller: { grant } }, send) {
      const onEvent = (event: PublicationEvent) => mayManage(grant, event.publication) && send(event);
      return follow(publications, onEvent, { publications: publications.list(grant) });
    },
  },
  relay: {
    isOpenTo: (grant) => grant.has('admin'),
    subscribe: (_, send) => follow(relays, send, { relays: relays.list() }),
  },
  midi: {
    isOpenTo: (grant) => grant.has('midi') || grant.has('status'),
    subscribe({ caller: { grant } }, send) {
      const onEvent = (event: MidiEvent) => grant.lists(event.port) && send(event);
      return follow(midiPorts, onEvent, { midi: midiPorts.list().filter((port) => grant.lists(port)) });
    },
  },
});
