// Traces a sound through filters. WirePlumber 0.5 puts a smart filter, such as an echo canceller, between a device and
// whoever targets that device.
import type { Graph, GraphObject } from '../pipewire/graph.ts';

/** Whose sound a node carries. A filter that is not linked yet carries `nothing`. */
export type Carried = 'target' | 'nothing' | 'other';

/** Filters can be chained. The trace follows at most this many, which also ends it where they form a loop. */
const MAX_CHAIN = 8;

/**
 * A source's filter reads from the source through a stream, and a sink's filter plays to the sink through one. `near`
 * is the filter's end of that link.
 */
const SIDES = {
  'of a source': { stream: 'Stream/Input/Audio', near: 'link.input.node', far: 'link.output.node' },
  'of a sink': { stream: 'Stream/Output/Audio', near: 'link.output.node', far: 'link.input.node' },
} as const;

const groupOf = (node: GraphObject<'Node'>) => node.info?.props['node.link-group'];
const classOf = (node: GraphObject<'Node'>) => node.info?.props['media.class'];

/** Returns whose sound `node` carries, if it is one end of a filter. The nodes of one filter share a link group. */
export function traceFilter(
  graph: Graph,
  node: GraphObject<'Node'>,
  targetSerial: number,
  side: keyof typeof SIDES,
  depth = 1,
): Carried {
  const { stream, near, far } = SIDES[side];
  const group = groupOf(node);
  const members = group ? graph.all('Node').filter((each) => groupOf(each) === group) : [];
  // The capture must be linked to the member that stands in for the device, and to no other.
  const isFront = side === 'of a sink' ? classOf(node) === 'Audio/Sink' : classOf(node)?.startsWith('Audio/Source');
  if (!isFront || depth > MAX_CHAIN || !members.some((member) => classOf(member) === stream)) return 'other';
  // An echo canceller also has a sink. What plays there is taken out of the microphone's sound and not added to it, so
  // that sink's inputs do not count.
  const playsOn = side === 'of a source' && members.some((member) => classOf(member) === 'Stream/Output/Audio');
  const ends = members.filter((member) => {
    if (side === 'of a sink') return classOf(member) === stream;
    return !(playsOn && classOf(member) === 'Audio/Sink');
  });
  const peerIds = graph
    .all('Link')
    .filter(({ props }) => ends.some(({ id }) => id === Number(props[near])))
    .map(({ props }) => props[far]);
  const carried = [...new Set(peerIds)].map((id) => {
    const peer = graph.get('Node', id);
    if (peer?.serial === targetSerial) return 'target';
    return peer ? traceFilter(graph, peer, targetSerial, side, depth + 1) : 'other';
  });
  if (carried.includes('other')) return 'other';
  return carried.includes('target') ? 'target' : 'nothing';
}
