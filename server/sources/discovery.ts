import { isAudio, type SourceKind } from '../../shared/kinds.ts';
import { logUnlessRefusal } from '../base/errors.ts';
import { unique } from '../base/unique.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import type { Properties } from '../pipewire/fields.ts';
import { type GraphObject, isA } from '../pipewire/graph.ts';
import { DIRECTION } from '../pipewire/pw.ts';
import { PARAM } from '../pipewire/spa.ts';
import { modesIn, type VideoMode } from '../pipewire/video-format.ts';
import type { Identity } from './identity.ts';
import { withCommonModes } from './mode-ranges.ts';

/** A node that can be captured, as it is now. */
export interface SourceNode {
  readonly daemon: Daemon;
  readonly id: number;
  readonly serial: number;
  /** Identifies the node. It is the same through every origin that offers the node. */
  readonly key: string;
  /** The origin through which the node was found. */
  readonly origin: string;
  readonly props: Properties;
  readonly identity: Identity;
  readonly modes: readonly VideoMode[];
  /** The names of a sound's channels, such as FL or AUX0, in their order. */
  readonly channels: readonly string[];
}

export interface DiscoveryListener {
  /** Reports a node, and reports it again when its name or modes change. */
  found(node: SourceNode): void;
  lost(key: string): void;
}

/** One way to reach sources: the host's daemon, or a connection that a portal gave. */
export interface Origin {
  readonly name: string;
  /** Returns the node's identity as a source, or undefined if this origin offers no such source. */
  identify(node: GraphObject<'Node'>, props: Properties): Identity | undefined;
}

type FormatHolder = GraphObject<'Node' | 'Port'>;

/**
 * Returns the names of a sound's channels. A node that both records and plays has monitor ports beside its own, and
 * speakers have only monitor ports.
 */
function channelsOf(outputs: GraphObject<'Port'>[]): string[] {
  const all = outputs.filter(({ props }) => props['port.control'] !== 'true');
  const own = all.filter(({ props }) => props['port.monitor'] !== 'true');
  return (own.length > 0 ? own : all)
    .sort((a, b) => Number(a.props['port.id']) - Number(b.props['port.id']))
    .map(({ info }) => info?.props['audio.channel'] ?? 'UNK');
}

/** Watches one daemon's graph for source nodes and reads their modes. It ends with that graph. */
export class Discovery {
  readonly #daemon: Daemon;
  readonly #origin: Origin;
  readonly #listener: DiscoveryListener;
  readonly #outputPorts = new WeakMap<GraphObject, GraphObject<'Port'>[]>();
  readonly #readings = new WeakMap<GraphObject, { flags: number | undefined; modes: Promise<VideoMode[]> }>();
  /** Resolves once the nodes that were there at the start have been reported. */
  readonly ready: Promise<unknown>;

  constructor(daemon: Daemon, origin: Origin, listener: DiscoveryListener) {
    this.#daemon = daemon;
    this.#origin = origin;
    this.#listener = listener;
    daemon.graph.on('changed', (object) => void this.#inspect(object));
    daemon.graph.on('removed', (object) => {
      if (isA(object, 'Node')) listener.lost(this.#keyOf(object));
    });
    this.ready = Promise.all(daemon.graph.all().map((object) => this.#inspect(object)));
  }

  #keyOf({ serial }: GraphObject): string {
    return `${this.#daemon.cookie} ${serial}`;
  }

  async #inspect(object: GraphObject): Promise<void> {
    if (isA(object, 'Node')) return this.#inspectNode(object);
    const node = this.#daemon.graph.get('Node', object.props['node.id']);
    if (!node || !isA(object, 'Port') || object.info?.direction !== DIRECTION.OUTPUT) return;
    this.#outputPorts.set(node, [...this.#portsOf(node).filter((port) => port !== object), object]);
    await this.#inspectNode(node);
  }

  async #inspectNode(node: GraphObject<'Node'>): Promise<void> {
    const daemon = this.#daemon;
    // A portal's connection shows no ports. The node is asked instead, since it repeats its port's formats.
    const holder = daemon.socketPath ? this.#portsOf(node).at(-1) : node;
    const kind = holder && node.info && this.#origin.identify(node, node.info.props)?.kind;
    if (!holder || !kind) return;
    // Sound has no modes, because PipeWire converts any format for us. A lost connection is reported by the client.
    const modes = isAudio(kind)
      ? []
      : await this.#modesOf(holder, kind).catch((error) => logUnlessRefusal(daemon.log, error));
    if (!modes || !node.info || !daemon.graph.has(node)) return;
    const { id, serial, info } = node;
    const identity = this.#origin.identify(node, info.props);
    const key = this.#keyOf(node);
    const origin = this.#origin.name;
    const channels = isAudio(kind) ? channelsOf(this.#portsOf(node)) : [];
    if (identity)
      this.#listener.found({ daemon, id, serial, key, origin, props: info.props, identity, modes, channels });
  }

  #portsOf(node: GraphObject): GraphObject<'Port'>[] {
    return this.#outputPorts.get(node)?.filter((port) => this.#daemon.graph.has(port)) ?? [];
  }

  /** Returns the modes, and asks for them again only when the formats have changed. Asking opens a V4L2 device. */
  #modesOf(holder: FormatHolder, kind: SourceKind): Promise<VideoMode[]> {
    const flags = holder.info?.params.find(([id]) => id === PARAM.EnumFormat)?.[1];
    const known = this.#readings.get(holder);
    if (known && known.flags === flags) return known.modes;
    const modes = this.#daemon.graph.params(holder, PARAM.EnumFormat).then((params) => {
      const offered = params.flatMap(modesIn).flatMap((mode) => withCommonModes(mode, kind));
      return unique(offered);
    });
    this.#readings.set(holder, { flags, modes });
    return modes;
  }
}
