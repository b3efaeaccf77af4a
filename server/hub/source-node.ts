// What a capture does to its source's node, and asks about it, apart from streaming.
import { isBusy } from '../../native/v4l2.ts';
import { logUnlessRefusal } from '../base/errors.ts';
import type { Producer } from '../engine/messages.ts';
import { createLinks } from '../graph/links.ts';
import { whenGraph } from '../graph/lookup.ts';
import { sendCommand } from '../graph/params.ts';
import type { GraphObject } from '../pipewire/graph.ts';
import { NODE_STATE } from '../pipewire/pw.ts';
import { PARAM } from '../pipewire/spa.ts';
import { modesIn, type VideoMode } from '../pipewire/video-format.ts';
import type { SourceNode } from '../sources/discovery.ts';
import { cameraApiOf, v4l2DeviceOf } from '../sources/hardware.ts';

const UNLINK_WAIT_MS = 500;
/** How long the graph may take to show what a stream of ours has already done. */
const GRAPH_WAIT_MS = 5000;

export const producerOf = ({ props, identity }: SourceNode): Producer => ({
  isCamera: identity.kind === 'camera',
  hardware: cameraApiOf(props),
  device: v4l2DeviceOf(props),
  isDriver: props['node.driver'] === 'true',
});

const objectOf = ({ daemon, id, serial }: SourceNode) => {
  const object = daemon.graph.get('Node', id);
  return object?.serial === serial ? object : undefined;
};

const stateOf = (node: SourceNode) => objectOf(node)?.info?.state ?? NODE_STATE.CREATING;

export const hasFailed = (node: SourceNode): boolean => stateOf(node) === NODE_STATE.ERROR;

/**
 * Reports when the node fails. A sound card that cannot start keeps its links and gives silence, so only its node's
 * state shows it.
 */
export function watchForFailure(node: SourceNode, onFailure: (cause: string) => void): { close(): void } {
  const { graph } = node.daemon;
  const onChanged = ({ serial }: GraphObject) => {
    if (serial !== node.serial || !hasFailed(node)) return;
    onFailure(`its device failed (${objectOf(node)?.info?.error}); is another program using it?`);
  };
  graph.on('changed', onChanged);
  return { close: () => graph.off('changed', onChanged) };
}

/** Whether nobody uses the node. A portal shows no links, so the node's state counts too. */
const isUnused = (node: SourceNode) =>
  stateOf(node) !== NODE_STATE.RUNNING &&
  node.daemon.graph.all('Link').every(({ props }) => Number(props['link.output.node']) !== node.id);

/**
 * Suspends a node that nobody uses, so that it lets go of its device and its buffers, and the next capture starts it
 * afresh. A session manager does that only after some seconds. Resolves with whether the node was unused.
 */
export async function suspendIfUnused(node: SourceNode, waitMs = UNLINK_WAIT_MS): Promise<boolean> {
  const { graph } = node.daemon;
  if (!(await whenGraph(graph, () => isUnused(node), waitMs))) return false;
  // If the node is gone or we may not command it, the next capture takes it as it is.
  if (stateOf(node) !== NODE_STATE.SUSPENDED) {
    await sendCommand(graph, node.serial, 'Suspend').catch((error) => logUnlessRefusal(node.daemon.log, error));
  }
  return true;
}

/** Links a node or a port to the stream of that name, as the session manager would. */
export async function linkDirectly(node: Pick<SourceNode, 'daemon' | 'serial'>, nodeName: string): Promise<void> {
  const { graph } = node.daemon;
  const hasPort = () => {
    const own = graph.all('Node').find(({ props }) => props['node.name'] === nodeName);
    return graph.all('Port').some(({ props }) => Number(props['node.id']) === own?.id);
  };
  await whenGraph(graph, hasPort, GRAPH_WAIT_MS);
  await createLinks(graph, { output: node.serial, input: nodeName });
}

/**
 * Throws unless the frames that we get can be the source's. This is the check where no link can be seen and the source
 * drives no graph. Such a node runs only while it has a consumer, and its consumer gets the format that it runs in.
 */
export async function assertFeeds(node: SourceNode, ours: Pick<VideoMode, 'format' | 'width' | 'height'>) {
  const { graph } = node.daemon;
  const isRunning = await whenGraph(graph, () => stateOf(node) === NODE_STATE.RUNNING, GRAPH_WAIT_MS);
  const object = objectOf(node);
  const formats = isRunning && object ? (await graph.params(object, PARAM.Format)).flatMap(modesIn) : [];
  const isOurs = ({ format, width, height }: VideoMode) =>
    format === ours.format && width === ours.width && height === ours.height;
  if (formats.some(isOurs)) return;
  throw new Error('the source is not sending what the capture receives, so those frames may be from another node');
}

/** Adds the likely cause to PipeWire's own message. `isFree` says that nothing in PipeWire holds the device. */
export async function explainFailure(
  node: SourceNode,
  mode: VideoMode,
  cause: string,
  isFree: boolean,
): Promise<string> {
  // If the source has gone, the registry's mirror must know that before a failure is reported.
  await node.daemon.graph.connection.sync();
  const { device, hardware } = producerOf(node);
  if (mode.memory && !cause.includes('DMA-BUF')) {
    return `it offers only DMA-BUF, which is captured only where it is linear and can be mapped (${cause})`;
  }
  const isHeld = device && isFree ? await isBusy(device) : undefined;
  if (device && isHeld) return `${device.path} is busy: another program is using it`;
  // PipeWire 1.4 removes the link of a busy camera, and gives no reason.
  const mayBeHeld = hardware && isHeld === undefined && /link (was removed|failed)/.test(cause);
  return mayBeHeld ? `${cause}; is another program using the camera?` : cause;
}
