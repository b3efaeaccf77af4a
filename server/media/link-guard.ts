import { type Graph, type GraphObject, isA } from '../pipewire/graph.ts';

export interface LinkListener {
  /** The target is linked to the capture. May be called again. */
  onLinked(): void;
  onViolation(error: Error): void;
}

/**
 * Watches what gets linked to a capture's node. The target that a stream names is only a wish: a session manager may
 * link another node instead, and any client may add a link. No frame is passed on without this check.
 */
export function guardLinks(
  graph: Graph,
  { nodeName, targetSerial }: { nodeName: string; targetSerial: number },
  listener: LinkListener,
): { close(): void } {
  const check = (link: GraphObject) => {
    if (!isA(link, 'Link')) return;
    if (graph.get('Node', link.props['link.input.node'])?.props['node.name'] !== nodeName) return;
    if (graph.get('Node', link.props['link.output.node'])?.serial !== targetSerial) {
      listener.onViolation(new Error('PipeWire linked another node to the capture'));
    } else if (link.info?.error) {
      listener.onViolation(new Error(`its link failed: ${link.info.error}`));
    } else {
      listener.onLinked();
    }
  };
  graph.on('added', check).on('changed', check);
  return { close: () => graph.off('added', check).off('changed', check) };
}
