// Turns the registry's flat list into nodes, their ports, and the links between the ports.
import type { Props, RegistryObject } from '../../shared/graph.ts';

export type Side = 'input' | 'output';
export type Medium = 'video' | 'audio' | 'midi' | 'other';

export interface GraphNode extends Record<Side, GraphPort[]> {
  serial: number;
  name: string;
  mediaClass: string;
  medium: Medium;
  state: string;
  /** It is one of the gateway's captures, which ends if anything else is linked to it. */
  isCapture: boolean;
}

export interface GraphPort {
  serial: number;
  name: string;
  side: Side;
  /** One node can have ports of several media, as a JACK program's has. */
  medium: Medium;
  node: GraphNode;
}

export interface GraphLink extends Record<Side, GraphPort> {
  serial: number;
  state: string;
}

export interface Patch {
  nodes: GraphNode[];
  ports: GraphPort[];
  links: GraphLink[];
}

const NAME_KEYS: Record<string, string[]> = {
  Node: ['node.description', 'node.nick', 'node.name'],
  Port: ['port.name'],
  Client: ['application.name'],
  Device: ['device.description', 'device.name'],
};

export const typeOf = ({ type }: RegistryObject): string => type.slice(type.lastIndexOf(':') + 1);

export const propsOf = ({ props, info }: RegistryObject): Props => ({ ...props, ...info?.props });

export function nameOf(object: RegistryObject): string {
  const type = typeOf(object);
  const props = propsOf(object);
  const keys = NAME_KEYS[type] ?? [`${type.toLowerCase()}.name`];
  return String(
    keys.map((key) => props[key]).find((name) => name !== undefined && name !== '') ?? `${type} ${object.id}`,
  );
}

export const portText = ({ node, name }: GraphPort): string => `${node.name}: ${name}`;
export const linkText = ({ output, input }: GraphLink): string => `${portText(output)} to ${portText(input)}`;

/** A port whose medium is not known may fit any. */
export const canLink = (a: GraphPort, b: GraphPort): boolean =>
  a.side !== b.side &&
  !a.node.isCapture &&
  !b.node.isCapture &&
  (a.medium === b.medium || a.medium === 'other' || b.medium === 'other');

export const takesPort = (node: GraphNode, port: GraphPort): boolean =>
  node !== port.node && [...node.input, ...node.output].some((each) => canLink(each, port));

const mediumIn = (text: unknown): Medium | undefined =>
  (['video', 'audio', 'midi'] as const).find((each) =>
    String(text).replace('UMP', 'midi').toLowerCase().includes(each),
  );

export function patchOf(objects: RegistryObject[]): Patch {
  const all = (type: string) =>
    objects.filter((object) => typeOf(object) === type).toSorted((a, b) => a.serial - b.serial);
  const nodes = new Map<unknown, GraphNode>();
  const ports = new Map<unknown, GraphPort>();
  for (const object of all('Node')) {
    const mediaClass = String(propsOf(object)['media.class'] ?? '');
    nodes.set(object.id, {
      serial: object.serial,
      name: nameOf(object),
      mediaClass,
      medium: mediumIn(mediaClass) ?? mediumIn(propsOf(object)['media.type']) ?? 'other',
      state: String(object.info?.state),
      isCapture: String(object.props['node.name']).startsWith('pipeglass.capture.'),
      input: [],
      output: [],
    });
  }
  for (const object of all('Port')) {
    const node = nodes.get(object.props['node.id']);
    if (!node) continue;
    const port: GraphPort = {
      serial: object.serial,
      name: nameOf(object),
      side: object.props['port.direction'] === 'out' ? 'output' : 'input',
      medium: mediumIn(propsOf(object)['format.dsp']) ?? node.medium,
      node,
    };
    node[port.side].push(port);
    ports.set(object.id, port);
  }
  const links = all('Link').flatMap(({ serial, info }) => {
    const output = ports.get(info?.['output-port-id']);
    const input = ports.get(info?.['input-port-id']);
    return output && input ? { serial, state: String(info?.state), output, input } : [];
  });
  return { nodes: [...nodes.values()], ports: [...ports.values()], links };
}
