import { type Graph, type GraphObject, isA } from '../pipewire/graph.ts';
import { type Carried, traceFilter } from './filters.ts';

export interface LinkListener {
  /** The target is linked to the capture. This may be called more than once. */
  onLinked(): void;
  onViolation(error: Error): void;
}

export interface Guarded {
  nodeName: string;
  targetSerial: number;
  /** This is set if the node's other ports are other sources. */
  targetPortId?: number;
  /** This is set for a sound, where the session manager may put a filter between the target and the capture. */
  filters?: 'of a source' | 'of a sink' | undefined;
}

/**
 * Watches what gets linked to a capture's node. The target that a stream names is only a request: a session manager may
 * link another node instead, and any client may add a link. No frame is passed on without this check.
 */
export function guardLinks(graph: Graph, guarded: Guarded, listener: LinkListener): { close(): void } {
  const { nodeName, targetSerial, targetPortId, filters } = guarded;
  /**
   * The capture's links that come from a filter. A change to any other link in the graph can change what they carry.
   */
  const filtered = new Set<GraphObject<'Link'>>();
  let removal: NodeJS.Immediate | undefined;
  const isOurs = (link: GraphObject<'Link'>) =>
    graph.get('Node', link.props['link.input.node'])?.props['node.name'] === nodeName;

  function carriedBy(link: GraphObject<'Link'>): Carried {
    const node = graph.get('Node', link.props['link.output.node']);
    const isOtherPort = targetPortId !== undefined && Number(link.props['link.output.port']) !== targetPortId;
    if (node?.serial === targetSerial) return isOtherPort ? 'other' : 'target';
    if (!node || !filters) return 'other';
    filtered.add(link);
    return traceFilter(graph, node, targetSerial, filters);
  }

  function check(link: GraphObject<'Link'>): void {
    const carried = carriedBy(link);
    if (carried === 'other') listener.onViolation(new Error('PipeWire linked another node to the capture'));
    else if (link.info?.error) listener.onViolation(new Error(`its link failed: ${link.info.error}`));
    else if (carried === 'target') listener.onLinked();
  }

  function onLink(link: GraphObject): void {
    if (!isA(link, 'Link')) return;
    if (isOurs(link)) check(link);
    else for (const own of [...filtered]) if (filtered.has(own)) check(own);
  }

  // A capture that has lost its link would show its last frame as live. The report is deferred, because after an unplug
  // the node's removal follows, which is the better explanation.
  function onRemoved(link: GraphObject): void {
    if (!isA(link, 'Link') || !isOurs(link)) return;
    filtered.delete(link);
    removal ??= setImmediate(() => listener.onViolation(new Error('its link was removed')));
  }

  graph.on('added', onLink).on('changed', onLink).on('removed', onRemoved);
  return {
    close() {
      clearImmediate(removal);
      filtered.clear();
      graph.off('added', onLink).off('changed', onLink).off('removed', onRemoved);
    },
  };
}
