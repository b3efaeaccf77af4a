// Reads and writes the parameters of devices, nodes and ports.
import { isDeepStrictEqual } from 'node:util';
import type { Json, JsonObject } from '../../shared/schema.ts';
import type { Grant } from '../access/grant.ts';
import { Refusal } from '../base/errors.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import type { Graph, GraphObject, ParamType } from '../pipewire/graph.ts';
import { type Pod, podObject } from '../pipewire/pod.ts';
import { COMMAND, OBJECT, PARAM, PARAM_INFO } from '../pipewire/spa.ts';
import { jsonToPod } from './json-to-pod.ts';
import { find } from './lookup.ts';
import { entryIn, idsIn, idsOf, listNames, nameIn, paramTable } from './names.ts';
import { podToJson } from './pod-to-json.ts';
import { propInfoOf } from './prop-info.ts';
import { hasNewText } from './props-text.ts';

const MAX_VALUES = 64;

const flagsOf = ({ info }: GraphObject<ParamType>, id: number) => info?.params.find(([each]) => each === id)?.[1] ?? 0;

export const readPods = async (graph: Graph, object: GraphObject<ParamType>, id: number): Promise<Pod[]> =>
  flagsOf(object, id) & PARAM_INFO.READ ? graph.params(object, id) : [];

export const readJson = async (graph: Graph, object: GraphObject<ParamType>, id: number): Promise<Json[]> =>
  (await readPods(graph, object, id)).map((value) => podToJson(value));

/** Returns the values of all of an object's parameters, by name. A parameter that cannot be read has none. */
export async function readAllParams(graph: Graph, object: GraphObject<ParamType>): Promise<JsonObject> {
  const read = async ([id]: [number, number]) => [nameIn(paramTable(), id), await readJson(graph, object, id)];
  return Object.fromEntries(await Promise.all((object.info?.params ?? []).map(read)));
}

function paramNamed(object: GraphObject<ParamType>, name: string): number {
  const ids = (object.info?.params ?? []).map(([id]) => id);
  const id = ids.find((each) => nameIn(paramTable(), each) === name);
  if (id !== undefined) return id;
  const known = ids.map((each) => nameIn(paramTable(), each)).join(', ') || 'none';
  throw new Refusal('not-found', `object ${object.serial} has no parameter ${JSON.stringify(name)}: it has ${known}`);
}

export async function readParam(graph: Graph, serial: number, name: string): Promise<Json[]> {
  const object = find<ParamType>(graph, serial, 'Device', 'Node', 'Port');
  const values = await readJson(graph, object, paramNamed(object, name));
  graph.assertPresent(object);
  return values;
}

/**
 * Returns values that show which types the object expects. A V4L2 camera on an old PipeWire states them only in
 * PropInfo.
 */
async function examplesFor(graph: Graph, object: GraphObject<ParamType>, id: number): Promise<Pod[]> {
  const current = await readPods(graph, object, id);
  if (id !== PARAM.Props) return current;
  const infos = (await readPods(graph, object, PARAM.PropInfo)).map(propInfoOf);
  const types = infos.flatMap(({ id, type, isArray }) => (id === undefined || !type || isArray ? [] : [[id, type]]));
  return [...current, podObject(OBJECT.Props, id, Object.fromEntries(types))];
}

/**
 * A node that is given its `softVolumes` or `softMute` obeys those, and only shows `channelVolumes` and `mute`. So a
 * client that sends back all that it has read would lose its change. These two are left out unless they have changed.
 */
function withoutSoftEcho(value: Json, current: Json[]): Json {
  const isEcho = ([key, given]: [string, Json]) =>
    ['softVolumes', 'softMute'].includes(key) &&
    isDeepStrictEqual(given, (current[0] as JsonObject | undefined)?.[key]);
  return Array.isArray(value)
    ? value
    : Object.fromEntries(Object.entries(value ?? {}).filter((entry) => !isEcho(entry)));
}

/** Takes one value or a list of them. All are checked before any is set. Returns the values afterwards. */
export async function writeParam(
  daemon: Daemon,
  { serial, name }: { serial: number; name: string },
  body: Json,
  grant: Grant,
): Promise<Json[]> {
  const { graph } = daemon;
  const object = find<'Device' | 'Node'>(graph, serial, 'Device', 'Node');
  const paramId = paramNamed(object, name);
  if (!(flagsOf(object, paramId) & PARAM_INFO.WRITE)) {
    throw new Refusal('unsupported', `the parameter ${name} of object ${serial} is read-only`);
  }
  const values = Array.isArray(body) ? body : [body];
  if (values.length === 0 || values.length > MAX_VALUES || !values.every((value) => value instanceof Object)) {
    throw new Refusal('invalid', `the body must be a JSON object, or a list of 1 to ${MAX_VALUES} of them`);
  }
  const slot = { paramId, entry: entryIn(paramTable(), paramId), examples: await examplesFor(graph, object, paramId) };
  const current = paramId === PARAM.Props ? slot.examples.map((example) => podToJson(example)) : [];
  const pods = values.map((value, at) =>
    jsonToPod(withoutSoftEcho(value, current), { ...slot, path: value === body ? name : `${name}[${at}]` }),
  );
  if (hasNewText(pods, slot.examples))
    grant.assertHas('admin', 'changing a text in Props, which may name a file to open,');
  await daemon.setParam(object, paramId, pods);
  return readJson(graph, object, paramId);
}

export async function sendCommand(graph: Graph, serial: number, name: string): Promise<void> {
  const node = find(graph, serial, 'Node');
  const [id] = idsIn(idsOf(COMMAND.Node), name);
  if (id === undefined) throw new Refusal('invalid', `command must be one of ${listNames(idsOf(COMMAND.Node))}`);
  const command = podObject(COMMAND.Node, id, {});
  await graph.connection.request(() => graph.proxyOf(node).call('sendCommand', { command }));
}
