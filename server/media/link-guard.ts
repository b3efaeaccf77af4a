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
  let removal: NodeJS.Immediate | undefined;
  const isOurs = (link: GraphObject): link is GraphObject<'Link'> =>
    isA(link, 'Link') && graph.get('Node', link.props['link.input.node'])?.props['node.name'] === nodeName;

  const check = (link: GraphObject) => {
    if (!isOurs(link)) return;
    if (graph.get('Node', link.props['link.output.node'])?.serial !== targetSerial) {
      listener.onViolation(new Error('PipeWire linked another node to the capture'));
    } else if (link.info?.error) {
      listener.onViolation(new Error(`its link failed: ${link.info.error}`));
    } else {
      listener.onLinked();
    }
  };
  // Without its link a capture would show its last frame as live. Deferred, because on an unplug the node goes next.
  const onRemoved = (link: GraphObject) => {
    if (isOurs(link)) removal ??= setImmediate(() => listener.onViolation(new Error('its link was removed')));
  };

  graph.on('added', check).on('changed', check).on('removed', onRemoved);
  return {
    close() {
      clearImmediate(removal);
      graph.off('added', check).off('changed', check).off('removed', onRemoved);
    },
  };
}
