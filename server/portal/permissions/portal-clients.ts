// Finds, in the host's graph, the PipeWire connections that the portal has opened for an application.
import type { PermissionTable } from '../../../shared/portals.ts';
import type { Graph, GraphObject } from '../../pipewire/graph.ts';

/** The portal sets these before it hands a connection over, and the daemon lets no client change them. */
const APP_ID = 'pipewire.access.portal.app_id';
const MEDIA_ROLES = 'pipewire.access.portal.media_roles';

type Client = GraphObject<'Client'>;
type Node = GraphObject<'Node'>;

/** Returns what an entry of the store lets an application receive through PipeWire, if anything. */
export function mediumOf(table: PermissionTable, id: string): 'camera' | 'screen' | undefined {
  if (table === 'devices') return id === 'camera' ? 'camera' : undefined;
  return table === 'screenshot' ? undefined : 'screen';
}

export function clientsOf(graph: Graph, app: string, medium: 'camera' | 'screen'): Client[] {
  return graph.all('Client').filter(({ info }) => {
    const isForCameras = info?.props[MEDIA_ROLES]?.includes('Camera') ?? false;
    return info?.props[APP_ID] === app && isForCameras === (medium === 'camera');
  });
}

/** Returns the nodes that are linked to a stream of one of these clients. */
export function nodesCapturedBy(graph: Graph, clients: readonly Client[]): Node[] {
  const captured = graph.all('Link').flatMap(({ props }) => {
    const owner = Number(graph.get('Node', props['link.input.node'])?.props['client.id']);
    return (clients.some(({ id }) => id === owner) && graph.get('Node', props['link.output.node'])) || [];
  });
  return [...new Set(captured)];
}

/** Whether the node is one that a compositor makes for a single session, and no camera. */
export const isScreenStream = ({ props, info }: Node): boolean =>
  ['Stream/Output/Video', 'Video/Source'].includes(props['media.class'] ?? '') &&
  props['media.role'] !== 'Camera' &&
  !info?.props['device.api'];
