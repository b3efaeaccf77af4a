import { isAudio } from '../../shared/kinds.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import type { Properties } from '../pipewire/fields.ts';
import { type GraphObject, isA } from '../pipewire/graph.ts';
import { DIRECTION } from '../pipewire/pw.ts';
import { PARAM } from '../pipewire/spa.ts';
import { modesIn, type VideoMode } from '../pipewire/video-format.ts';
import { type Identity, identify, kindOf } from './identity.ts';

/** A node that can be captured, as it is now. */
export interface SourceNode {
  readonly daemon: Daemon;
  readonly serial: number;
  readonly props: Properties;
  readonly identity: Identity;
  readonly modes: readonly VideoMode[];
}

export interface DiscoveryListener {
  /** Also called again when a node's name or modes change. */
  found(node: SourceNode): void;
  lost(serial: number): void;
}

/** Watches one daemon's graph for source nodes and reads their modes. It ends with that graph. */
export class Discovery {
  readonly #daemon: Daemon;
  readonly #listener: DiscoveryListener;
  readonly #outputPorts = new WeakMap<GraphObject, GraphObject<'Port'>>();
  readonly #readings = new WeakMap<GraphObject, { flags: number | undefined; modes: Promise<VideoMode[]> }>();
  /** Resolves once the nodes that were there at the start have been reported. */
  readonly ready: Promise<unknown>;

  constructor(daemon: Daemon, listener: DiscoveryListener) {
    this.#daemon = daemon;
    this.#listener = listener;
    daemon.graph.on('changed', (object) => {
      if (isA(object, 'Port')) void this.#inspectPort(object);
      else if (isA(object, 'Node')) void this.#inspectNode(object);
    });
    daemon.graph.on('removed', (object) => {
      if (isA(object, 'Node')) listener.lost(object.serial);
    });
    this.ready = Promise.all(daemon.graph.all('Port').map((port) => this.#inspectPort(port)));
  }

  async #inspectPort(port: GraphObject<'Port'>): Promise<void> {
    const node = this.#daemon.graph.get('Node', port.props['node.id']);
    if (!node || port.info?.direction !== DIRECTION.OUTPUT) return;
    this.#outputPorts.set(node, port);
    await this.#inspectNode(node);
  }

  async #inspectNode(node: GraphObject<'Node'>): Promise<void> {
    const { graph } = this.#daemon;
    const port = this.#outputPorts.get(node);
    const kind = node.info && kindOf(node.info.props);
    if (!port || !node.info || !kind) return;
    // PipeWire converts any sound for us. The client reports a lost connection.
    const modes = isAudio(kind) ? [] : await this.#modesOf(port).catch(() => undefined);
    if (!modes || graph.get('Node', node.id) !== node) return;
    const { props } = node.info;
    const device = graph.get('Device', props['device.id'])?.info?.props;
    const identity = identify(props, device, graph.get('Client', props['client.id'])?.props);
    if (identity) this.#listener.found({ daemon: this.#daemon, serial: node.serial, props, identity, modes });
  }

  /** Asks again only when the port says that its formats changed: asking opens a V4L2 device. */
  #modesOf(port: GraphObject<'Port'>): Promise<VideoMode[]> {
    const flags = port.info?.params.find(([id]) => id === PARAM.EnumFormat)?.[1];
    const known = this.#readings.get(port);
    if (known && known.flags === flags) return known.modes;
    const modes = this.#daemon.graph.params(port, PARAM.EnumFormat).then((params) => {
      const unique = new Map(params.flatMap(modesIn).map((mode) => [JSON.stringify(mode), mode]));
      return [...unique.values()];
    });
    this.#readings.set(port, { flags, modes });
    return modes;
  }
}
