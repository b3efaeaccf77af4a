// Makes links as pw-link does, and between whole nodes channel by channel.
import type { NewLinks } from '../../shared/graph.ts';
import { Refusal } from '../base/errors.ts';
import { type Graph, type GraphObject, isA } from '../pipewire/graph.ts';
import { LINK_STATE } from '../pipewire/pw.ts';
import { find, whenGraph } from './lookup.ts';
import { createObject } from './objects.ts';

/**
 * We wait this long for a new link to negotiate. A link between nodes that are not active yet never does, and is
 * returned as it is.
 */
const NEGOTIATION_MS = 1000;

type Port = GraphObject<'Port'>;
type Side = 'output' | 'input';

const isOn = (side: Side, port: Port) => port.props['port.direction'] === (side === 'output' ? 'out' : 'in');
const nameOf = (graph: Graph, port: Port) =>
  `${graph.get('Node', port.props['node.id'])?.props['node.name']}:${port.props['port.name']}`;

function objectNamed(graph: Graph, side: Side, name: string): GraphObject<'Node' | 'Port'> {
  const nodes = graph.all('Node').filter(({ props }) => props['node.name'] === name);
  const ports = graph.all('Port').filter((port) => nameOf(graph, port) === name);
  // A node's input and output may share a name.
  const fitting = ports.some((port) => isOn(side, port)) ? ports.filter((port) => isOn(side, port)) : ports;
  const [match, ...others] = nodes.length > 0 ? nodes : fitting;
  if (!match) throw new Refusal('not-found', `there is no node or port named ${JSON.stringify(name)}`);
  if (others.length === 0) return match;
  const serials = [match, ...others].map(({ serial }) => serial).join(', ');
  throw new Refusal('conflict', `several objects are named ${JSON.stringify(name)}: use one of the serials ${serials}`);
}

function portsOf(graph: Graph, side: Side, endpoint: number | string): Port[] {
  const object =
    typeof endpoint === 'number' ? find(graph, endpoint, 'Node', 'Port') : objectNamed(graph, side, endpoint);
  const ports = isA(object, 'Port')
    ? [object]
    : graph
        .all('Port')
        .filter(({ props }) => Number(props['node.id']) === object.id && props['port.control'] !== 'true');
  const fitting = ports.filter((port) => isOn(side, port));
  if (fitting.length > 0) return fitting;
  const problem = isA(object, 'Port') ? `is no ${side} port` : `has no ${side} port`;
  throw new Refusal('invalid', `${JSON.stringify(endpoint)} ${problem}`);
}

/** A JACK program's node has ports for sound and for MIDI. This leaves out the kind that the other side lacks. */
function fittingSome(ports: Port[], others: Port[]): Port[] {
  const isMidi = ({ props }: Port) => /midi|UMP/.test(props['format.dsp'] ?? '');
  const fitting = ports.filter((port) => others.some((other) => isMidi(other) === isMidi(port)));
  return fitting.length > 0 ? fitting : ports;
}

/**
 * Chooses which ports to link. A single port goes to all on the other side. Otherwise ports are paired by channel name,
 * or failing that by their order.
 */
function pairUp(allOutputs: Port[], allInputs: Port[]): [Port, Port][] {
  const outputs = fittingSome(allOutputs, allInputs);
  const inputs = fittingSome(allInputs, allOutputs);
  const channelOf = (port: Port) => port.props['audio.channel'];
  const all = outputs.flatMap((output) => inputs.map((input): [Port, Port] => [output, input]));
  if (outputs.length === 1 || inputs.length === 1) return all;
  const named = all.filter(([output, input]) => channelOf(output) && channelOf(output) === channelOf(input));
  return named.length > 0 ? named : all.filter(([output, input]) => outputs.indexOf(output) === inputs.indexOf(input));
}

async function assertNegotiated(graph: Graph, links: GraphObject<'Link'>[]): Promise<void> {
  const hasFailed = (link: GraphObject<'Link'>) => !graph.has(link) || link.info?.state === LINK_STATE.ERROR;
  const isUp = ({ info }: GraphObject<'Link'>) => info !== undefined && info.state >= LINK_STATE.PAUSED;
  await whenGraph(graph, () => links.some(hasFailed) || links.every(isUp), NEGOTIATION_MS);
  const failed = links.find(hasFailed);
  if (failed) throw new Refusal('unsupported', `the link failed: ${failed.info?.error || 'the ports share no format'}`);
}

/** Makes all of the links that are missing or none, and also returns those that were there. `checkOutput` may refuse a port by throwing. */
export async function createLinks(
  graph: Graph,
  { output, input, props }: NewLinks,
  checkOutput?: (port: Port) => void,
): Promise<GraphObject<'Link'>[]> {
  const outputs = portsOf(graph, 'output', output);
  for (const port of outputs) checkOutput?.(port);
  const pairs = pairUp(outputs, portsOf(graph, 'input', input));
  const link = ([from, to]: [Port, Port]) => {
    const ends = { 'link.output.port': from.id, 'link.input.port': to.id };
    return createObject(graph, { factory: 'link-factory', props: { ...props, ...ends } });
  };
  const linkOf = ([from, to]: [Port, Port]) =>
    graph
      .all('Link')
      .find(
        ({ props: ends }) => Number(ends['link.output.port']) === from.id && Number(ends['link.input.port']) === to.id,
      );
  const missing = pairs.filter((pair) => !linkOf(pair));
  const existing = pairs.flatMap((pair) => linkOf(pair) ?? []);
  // If there is nothing to add, the daemon is left to say so.
  const outcomes = await Promise.allSettled((missing.length > 0 ? missing : pairs).map(link));
  const links = outcomes.flatMap((each) => (each.status === 'fulfilled' ? (each.value as GraphObject<'Link'>) : []));
  try {
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    await assertNegotiated(graph, links);
    return [...existing, ...links];
  } catch (error) {
    await Promise.allSettled(links.map((made) => graph.destroy(made)));
    throw error;
  }
}
