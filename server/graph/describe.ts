// Describes the objects of the registry's mirror as the API shows them.
import {
  type MetadataEntry,
  PERMISSION_LETTERS,
  type Permission,
  type Props,
  type RegistryObject,
} from '../../shared/graph.ts';
import type { JsonObject } from '../../shared/schema.ts';
import type { Properties } from '../pipewire/fields.ts';
import { type Graph, type GraphObject, type InfoOf, type InfoType, isA, type ParamType } from '../pipewire/graph.ts';
import { TYPE_PREFIX } from '../pipewire/interfaces.ts';
import { DIRECTION, LINK_STATE, NODE_STATE, PERM } from '../pipewire/pw.ts';
import { PARAM_INFO } from '../pipewire/spa.ts';
import { nameIn, paramTable } from './names.ts';
import { podToJson } from './pod-to-json.ts';
import { parseSpaJson } from './spa-json.ts';

export const JSON_TYPE = 'Spa:String:JSON';

export const hasParams = (object: GraphObject): object is GraphObject<ParamType> =>
  isA(object, 'Device', 'Node', 'Port');

export const bitOf = (letter: Permission): number => PERM[letter.toUpperCase() as keyof typeof PERM];

export const lettersOf = (bits: number): Permission[] => PERMISSION_LETTERS.filter((letter) => bits & bitOf(letter));

const labelOf = (names: Record<string, number>, value: number) =>
  Object.keys(names)
    .find((name) => names[name] === value)
    ?.toLowerCase() ?? 'invalid';

/**
 * Turns a property into a number or a boolean, as pw-dump does, but only where no character is lost. So "007" stays a
 * string.
 */
function typed(text: string): Props[string] {
  if (text === 'true' || text === 'false') return text === 'true';
  return Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
}

const describeProps = (props: Properties): Props =>
  Object.fromEntries(Object.entries(props).map(([key, value]) => [key, typed(value)]));

const INFO: { [Type in InfoType]: (info: InfoOf<Type>) => JsonObject } = {
  Core: ({ cookie, userName, hostName, version, name }) => ({
    cookie: cookie >>> 0,
    'user-name': userName,
    'host-name': hostName,
    version,
    name,
  }),
  Client: () => ({}),
  Module: ({ name, filename, args }) => ({ name, filename, args }),
  Factory: ({ name, type, version }) => ({ name, type, version }),
  Device: () => ({}),
  Node: (info) => ({
    'max-input-ports': info.maxInputPorts,
    'max-output-ports': info.maxOutputPorts,
    'n-input-ports': info.inputPorts,
    'n-output-ports': info.outputPorts,
    state: labelOf(NODE_STATE, info.state),
    error: info.error || null,
  }),
  Port: ({ direction }) => ({ direction: labelOf(DIRECTION, direction) }),
  Link: (info) => ({
    'output-node-id': info.outputNode,
    'output-port-id': info.outputPort,
    'input-node-id': info.inputNode,
    'input-port-id': info.inputPort,
    state: labelOf(LINK_STATE, info.state),
    error: info.error || null,
    format: podToJson(info.format),
  }),
};

const describeInfo = <Type extends InfoType>(type: Type, info: InfoOf<Type> & { props: Properties }) => ({
  ...INFO[type](info),
  props: describeProps(info.props),
});

export const describeEntries = (graph: Graph, { entries }: GraphObject): MetadataEntry[] =>
  [...(entries?.values() ?? [])].map(({ subject, key, type, value }) => ({
    subject,
    serial: graph.withId(subject)?.serial ?? null,
    key,
    type,
    value: type === JSON_TYPE ? parseSpaJson(value) : typed(value),
  }));

function accessOf(flags: number): Permission[] {
  const access: Permission[] = [];
  if (flags & PARAM_INFO.READ) access.push('r');
  if (flags & PARAM_INFO.WRITE) access.push('w');
  return access;
}

/**
 * Describes an object from the mirror alone. That leaves out the values of its parameters, which take a request to the
 * daemon.
 */
export function describe(graph: Graph, object: GraphObject): RegistryObject {
  const { id, serial, type, version, info } = object;
  const params = hasParams(object) ? object.info?.params : undefined;
  const described: RegistryObject = {
    id,
    serial,
    type: TYPE_PREFIX + type,
    version,
    permissions: lettersOf(object.permissions),
    props: describeProps(object.props),
    info: info ? describeInfo(type as InfoType, info as InfoOf<InfoType>) : null,
  };
  if (params) {
    described.paramAccess = Object.fromEntries(
      params.map(([param, flags]) => [nameIn(paramTable(), param), accessOf(flags)]),
    );
  }
  if (object.entries) described.metadata = describeEntries(graph, object);
  return described;
}
