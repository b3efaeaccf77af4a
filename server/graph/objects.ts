// Describes, makes and destroys objects of the registry.
import type { NewObject, NewSink, RegistryObject } from '../../shared/graph.ts';
import type { JsonObject } from '../../shared/schema.ts';
import { logUnlessRefusal, Refusal } from '../base/errors.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import { type Graph, type GraphObject, isA } from '../pipewire/graph.ts';
import { INTERFACE_VERSION, INTERFACES, type InterfaceName, TYPE_PREFIX } from '../pipewire/interfaces.ts';
import { describe, hasParams } from './describe.ts';
import { channelTable, listNames } from './names.ts';
import { readAllParams } from './params.ts';

/** These factories make an object by themselves. The others wait for their caller to implement it. */
const CREATABLE = /^(adapter|link-factory|spa-node-factory|spa-device-factory)$/;

export async function describeFully(daemon: Daemon, object: GraphObject): Promise<RegistryObject> {
  const { graph } = daemon;
  // If the metadata's owner does not answer, the entries that were last heard are better than none.
  if (isA(object, 'Metadata')) await daemon.refresh(object).catch((error) => logUnlessRefusal(daemon.log, error));
  const params = hasParams(object) && (await readAllParams(graph, object));
  const description = describe(graph, object);
  return params && description.info ? { ...description, info: { ...description.info, params } } : description;
}

const asProperties = (props: JsonObject) =>
  Object.fromEntries(
    Object.entries(props).map(([key, value]) => {
      if (typeof value !== 'string') return [key, JSON.stringify(value)];
      if (value.includes('\0')) throw new Refusal('invalid', `the property ${key} has a NUL character`);
      return [key, value];
    }),
  );

/**
 * Makes an object, and resolves once it has its info. It outlasts the gateway, as with pw-link. The request is sent
 * before the first `await`, so ids that the caller has just looked up are still valid.
 */
export async function createObject(graph: Graph, { factory, props }: NewObject): Promise<GraphObject> {
  const factories = graph.all('Factory').flatMap(({ info }) => (info && CREATABLE.test(info.name) ? info : []));
  const type = factories.find(({ name }) => name === factory)?.type;
  const name = type?.replace(TYPE_PREFIX, '');
  if (!type || !name || !Object.hasOwn(INTERFACES, name)) {
    throw new Refusal('invalid', `factory must be one of ${factories.map((each) => each.name).join(', ')}`);
  }
  const lingering = asProperties({ ...props, 'object.linger': true });
  const { connection } = graph;
  const proxy = connection.createProxy(name as InterfaceName);
  // New objects are collected as they come. One that fails is soon gone again, and its id then goes to another.
  const firstWithId = new Map<number | undefined, GraphObject>();
  const onAdded = (added: GraphObject) => {
    if (proxy.globalId === undefined || !firstWithId.has(added.id)) firstWithId.set(added.id, added);
  };
  graph.on('added', onAdded);
  try {
    const request = { factory, type, version: INTERFACE_VERSION, props: lingering, newId: proxy.id };
    await connection.request(() => connection.core.call('createObject', request));
    await graph.settled();
  } finally {
    graph.off('added', onAdded);
    connection.release(proxy);
  }
  const object = firstWithId.get(proxy.globalId);
  if (!object) throw new Refusal('daemon-failed', `PipeWire's ${factory} made no object and did not say why`);
  return object;
}

export function createSink(graph: Graph, { name, description = name, channels = ['FL', 'FR'] }: NewSink) {
  const known = channelTable();
  const unknown = channels.find((channel) => !known.some((entry) => entry.name === channel));
  if (unknown !== undefined) {
    const names = listNames(known.filter((entry) => !/^AUX[1-9]/.test(entry.name)));
    throw new Refusal('invalid', `there is no channel ${JSON.stringify(unknown)}: there are ${names} and so on`);
  }
  if (graph.all('Node').some(({ props }) => props['node.name'] === name)) {
    throw new Refusal('conflict', `a node named ${name} exists already`);
  }
  const props = {
    'factory.name': 'support.null-audio-sink',
    'media.class': 'Audio/Sink',
    'node.name': name,
    'node.description': description,
    'audio.channels': channels.length,
    'audio.position': channels,
    'monitor.channel-volumes': true,
    // Until a node has first run, PipeWire 1.4 does not notice a change of its volume, and would report the old one.
    'node.cache-params': false,
    // WirePlumber 0.4.13 can crash when its timer to suspend an idle node outlives the node.
    'session.suspend-timeout-seconds': 0,
  };
  return createObject(graph, { factory: 'adapter', props });
}

export function assertNotOwn(daemon: Daemon, object: GraphObject): void {
  if (daemon.isOwnClient(object)) throw new Refusal('forbidden', `object ${object.serial} is the gateway itself`);
}
