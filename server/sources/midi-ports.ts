import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { MidiEvent } from '../../shared/events.ts';
import type { MidiSource } from '../../shared/sources.ts';
import type { PipeWireClient } from '../pipewire/client.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import { type GraphObject, isA } from '../pipewire/graph.ts';
import { MAX_OFFLINE, UNSET } from './catalogue.ts';
import { digestOf, slugOf } from './identity.ts';

/** The fields of a source that mean nothing for MIDI. */
const NO_MEDIA = {
  ...UNSET,
  devicePath: null,
  formats: [],
  ranges: [],
  mode: null,
  recording: false,
  recordingError: null,
  maskedTwin: null,
  audio: null,
  channelCount: 0,
  encoder: null,
};

/** A port that can be captured, as it is now. */
export interface MidiPort {
  readonly daemon: Daemon;
  readonly port: GraphObject<'Port'>;
  readonly node: GraphObject<'Node'>;
}

type Usage = Pick<MidiSource, 'viewers' | 'capturing' | 'error'>;

interface Entry {
  source: MidiSource;
  /** It is unset while the source is offline. */
  port: MidiPort | undefined;
}

/** A sound's node has control ports of the same format, which carry its own settings. */
const isMidiOutput = ({ props }: GraphObject<'Port'>) =>
  props['port.direction'] === 'out' &&
  /\b(midi|UMP)$/.test(props['format.dsp'] ?? '') &&
  props['port.control'] !== 'true';

/**
 * The list of MIDI sources. Each is one port, because ALSA's bridge has all devices as ports of a single node. They are
 * kept apart from the catalogue, whose users take whatever is no sound for a picture.
 */
export class MidiPorts extends EventEmitter<{ event: [MidiEvent] }> {
  readonly #entries = new Map<string, Entry>();
  readonly #byPort = new Map<GraphObject, Entry>();

  /** It ends with the client. */
  constructor(client: PipeWireClient) {
    super();
    // Every open /events socket adds a listener.
    this.setMaxListeners(0);
    client.on('connected', (daemon) => {
      const inspect = (object: GraphObject) =>
        isA(object, 'Port') && isMidiOutput(object) && this.#found(daemon, object);
      daemon.graph.on('changed', inspect).on('removed', (object) => this.#lost(object));
      for (const port of daemon.graph.all('Port')) inspect(port);
    });
    client.on('disconnected', () => {
      for (const port of this.#byPort.keys()) this.#lost(port);
    });
  }

  list(): MidiSource[] {
    return [...this.#entries.values()].map(({ source }) => source).sort((a, b) => a.id.localeCompare(b.id));
  }

  find(id: string): MidiSource | undefined {
    return this.#entries.get(id)?.source;
  }

  portOf(id: string): MidiPort | undefined {
    return this.#entries.get(id)?.port;
  }

  report(id: string, usage: Partial<Usage>): void {
    const entry = this.#entries.get(id);
    if (entry) this.#change(entry, usage);
  }

  #found(daemon: Daemon, port: GraphObject<'Port'>): void {
    const node = daemon.graph.get('Node', port.props['node.id']);
    if (!node || this.#byPort.has(port)) return;
    const { 'port.name': portName = '', 'port.alias': alias } = port.props;
    const nodeName = node.props['node.name'] ?? '';
    const name = alias || `${nodeName}:${portName}`;
    const id = this.#freeId(`${slugOf(name) || 'port'}-midi-${digestOf([nodeName, portName])}`);
    const known = this.#entries.get(id);
    const usage = { viewers: 0, capturing: false, error: null };
    const source = known?.source ?? { ...NO_MEDIA, ...usage, id, name, nodeName, kind: 'midi', online: true };
    const entry = { source, port: { daemon, port, node } };
    this.#entries.set(id, entry);
    this.#byPort.set(port, entry);
    if (known) this.#change(entry, { online: true });
    else this.emit('event', { type: 'midi.added', port: source });
  }

  /** Ports that nothing tells apart are numbered in the order in which they came. */
  #freeId(base: string): string {
    let id = base;
    for (let twin = 2; this.#entries.get(id)?.port; twin++) id = `${base}.${twin}`;
    return id;
  }

  #lost(port: GraphObject): void {
    const entry = this.#byPort.get(port);
    if (!entry) return;
    this.#byPort.delete(port);
    entry.port = undefined;
    this.#change(entry, { online: false, error: null });
    const unused = [...this.#entries.values()].filter(({ source }) => !source.online && source.viewers === 0);
    for (const { source } of unused.slice(0, -MAX_OFFLINE)) {
      this.#entries.delete(source.id);
      this.emit('event', { type: 'midi.removed', port: source });
    }
  }

  #change(entry: Entry, changes: Partial<MidiSource>): void {
    const source = { ...entry.source, ...changes };
    if (isDeepStrictEqual(source, entry.source)) return;
    entry.source = source;
    this.emit('event', { type: 'midi.changed', port: source });
  }
}
