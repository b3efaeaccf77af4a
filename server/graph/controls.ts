// Presents a node's PropInfo and Props as switches, sliders and menus.
import { readV4l2Controls } from '../../native/v4l2.ts';
import type { ControlChanges, Control as KeptOrNot } from '../../shared/controls.ts';
import type { Json } from '../../shared/schema.ts';
import { logUnlessRefusal, Refusal } from '../base/errors.ts';
import type { GraphObject } from '../pipewire/graph.ts';
import { defaultOf, type Pod, type PodType, pod, podObject, propertyOf } from '../pipewire/pod.ts';
import { OBJECT, PARAM, PROP } from '../pipewire/spa.ts';
import type { SourceNode } from '../sources/discovery.ts';
import { v4l2DeviceOf } from '../sources/hardware.ts';
import { slugOf } from '../sources/identity.ts';
import { jsonToPod } from './json-to-pod.ts';
import { find } from './lookup.ts';
import { entryIn, keysOf } from './names.ts';
import { readPods } from './params.ts';
import { podToJson } from './pod-to-json.ts';
import { type PropInfo, propInfoOf } from './prop-info.ts';

/**
 * The POD types that become controls. Strings are left out, because a node's strings name files and devices to open.
 */
const TYPES: Partial<Record<PodType, Control['type']>> = {
  Bool: 'boolean',
  Int: 'integer',
  Long: 'integer',
  Float: 'number',
  Double: 'number',
};

/** A control as its node describes it. Only `ControlKeeper` knows whether it is kept. */
export type Control = Omit<KeptOrNot, 'kept'>;

interface Known {
  control: Control;
  info: PropInfo;
  example: Pod;
}

/** Pairs up a list in which keys and values alternate. */
const pairsIn = (items: Pod[]) => items.flatMap((key, at) => (at % 2 === 0 ? [[key, items[at + 1]] as const] : []));

const entryOf = ({ id }: PropInfo) => (id === undefined ? undefined : entryIn(keysOf(OBJECT.Props), id));

function currentValue({ id, name }: PropInfo, props: Pod[]): Pod | undefined {
  const values = props.map((each) => propertyOf(each, id ?? PROP.params)).filter((value) => value !== undefined);
  if (id !== undefined) return values[0];
  const named = values.flatMap((params) => (params.type === 'Struct' ? pairsIn(params.value) : []));
  return named.find(([key]) => key.value === name)?.[1];
}

function controlOf(info: PropInfo, props: Pod[]): Known | undefined {
  const example = defaultOf(info.type);
  const toJson = (value: Pod | undefined) => podToJson(value, entryOf(info)?.members);
  const options = pairsIn(info.labels).map(([value, label]) => ({ value: toJson(value), label: String(label?.value) }));
  const type = options.length > 0 ? 'menu' : example && TYPES[example.type];
  // SPA has no names for most of a camera's controls, and their numbers would say nothing. So the description becomes
  // the name.
  const name = entryOf(info)?.name || info.name || slugOf(info.description ?? '');
  if (!example || !type || !name || info.id === PROP.deviceFd) return undefined;

  const { kind, values } = info.type?.type === 'Choice' ? info.type.value : { kind: 'None', values: [] };
  const [min = null, max = null, step = null] =
    kind === 'Range' || kind === 'Step' ? values.slice(1).map((bound) => Number(toJson(bound))) : [];
  const control = {
    name,
    description: info.description ?? name,
    type,
    perChannel: info.isArray,
    value: toJson(currentValue(info, props)),
    default: toJson(example),
    min,
    max,
    step,
    options,
  };
  return { control, info, example };
}

async function readKnown({ daemon: { graph }, serial }: SourceNode): Promise<Map<string, Known>> {
  const node = find(graph, serial, 'Node');
  const [infos, props] = await Promise.all([readPods(graph, node, PARAM.PropInfo), readPods(graph, node, PARAM.Props)]);
  const byName = new Map<string, Known>();
  // An adapter lists its own controls, and then those of the node inside it. Where names repeat, the first is the one
  // that acts.
  for (const known of infos.flatMap((info) => controlOf(propInfoOf(info), props) ?? [])) {
    if (!byName.has(known.control.name)) byName.set(known.control.name, known);
  }
  return byName;
}

/**
 * Returns a node's controls. A camera's values are read from its device, because PipeWire caches them and misses what
 * other programs change.
 */
export async function readControls(node: SourceNode): Promise<Control[]> {
  const device = v4l2DeviceOf(node.props);
  const actual = device && (await readV4l2Controls(device));
  // If we cannot open the device, an empty write makes PipeWire drop its cache. If that is refused too, the cached
  // values must do.
  if (device && !actual) {
    await write(node, podObject(OBJECT.Props, PARAM.Props, {})).catch((error) =>
      logUnlessRefusal(node.daemon.log, error),
    );
  }
  return [...(await readKnown(node)).values()].map(({ control }) => {
    const value = actual?.find(({ name }) => name === control.description)?.value;
    if (value === undefined) return control;
    return { ...control, value: control.type === 'boolean' ? value !== 0 : value };
  });
}

async function write({ daemon, serial }: SourceNode, props: Pod): Promise<void> {
  const node: GraphObject<'Node'> = find(daemon.graph, serial, 'Node');
  await daemon.setParam(node, PARAM.Props, [props]);
}

function checkedItem({ control, info, example }: Known, wanted: Json): Pod {
  const { name, options, min, max, step } = control;
  const refuse = (expected: string) => new Refusal('invalid', `${name} must be ${expected}`);
  const option = options.find(({ value }) => value === wanted) ?? options.find(({ label }) => label === wanted);
  if (options.length > 0 && !option) {
    throw refuse(`one of ${options.map(({ value, label }) => `${JSON.stringify(value)} (${label})`).join(', ')}`);
  }
  const value = option ? option.value : wanted;
  if (value instanceof Object || value === null) throw refuse(`a single ${control.type}`);
  const result = jsonToPod(value, { path: name, paramId: PARAM.Props, entry: entryOf(info), examples: [example] });
  if (typeof value !== 'number' || min === null || max === null) return result;
  if (value < min || value > max) throw refuse(`from ${min} to ${max}`);
  if (step && control.type === 'integer' && (value - min) % step !== 0)
    throw refuse(`${min} plus a multiple of ${step}`);
  return result;
}

function checkedValue(known: Known, wanted: Json): Pod {
  const { name, perChannel, value } = known.control;
  if (!perChannel) return checkedItem(known, wanted);
  const channels = Array.isArray(value) ? value.length : 0;
  const items = Array.isArray(wanted) ? wanted : Array<Json>(channels || 1).fill(wanted);
  if (items.length !== (channels || items.length) || items.length === 0) {
    throw new Refusal('invalid', `${name} must be one value, or a list with one for each of its ${channels} channels`);
  }
  return pod(
    'Array',
    items.map((item) => checkedItem(known, item)),
  );
}

export const noSuchControl = (name: string, known: string[]): Refusal =>
  new Refusal('invalid', `there is no control ${JSON.stringify(name)}: the source has ${known.join(', ') || 'none'}`);

function propsFor(byName: Map<string, Known>, changes: [name: string, wanted: Json][]): Pod {
  const properties: Record<number, Pod> = {};
  const named: Pod[] = [];
  for (const [name, wanted] of changes) {
    const known = byName.get(name);
    if (!known) throw noSuchControl(name, [...byName.keys()]);
    if (known.info.id === undefined) named.push(pod('String', name), checkedValue(known, wanted));
    else properties[known.info.id] = checkedValue(known, wanted);
  }
  if (named.length > 0) properties[PROP.params] = pod('Struct', named);
  return podObject(OBJECT.Props, PARAM.Props, properties);
}

/**
 * Whether a control is an automatic mode, such as `auto-exposure`. A camera refuses a manual value while its mode is
 * automatic.
 */
export const isAutomaticMode = (name: string): boolean => /auto/i.test(name);

/**
 * Changes the controls on every node of a source. All changes are checked before any is made, and automatic modes are
 * set before manual values.
 */
export async function changeControls(nodes: SourceNode[], changes: ControlChanges): Promise<void> {
  const all = Object.entries(changes);
  const steps = [all.filter(([name]) => isAutomaticMode(name)), all.filter(([name]) => !isAutomaticMode(name))];
  const writes = await Promise.all(
    nodes.map(async (node) => {
      const byName = await readKnown(node);
      return steps.filter((step) => step.length > 0).map((step) => ({ node, props: propsFor(byName, step) }));
    }),
  );
  for (const { node, props } of writes.flat()) await write(node, props);
}
