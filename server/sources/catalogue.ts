import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { SourceEvent } from '../../shared/events.ts';
import type { Source } from '../../shared/sources.ts';
import { Refusal } from '../errors.ts';
import type { VideoMode } from '../pipewire/video-format.ts';
import type { SourceNode } from './discovery.ts';
import { bestMode, describeMode, explainNoMode } from './modes.ts';

/** Unplugged sources stay listed, so that their viewers resume. Past this many, the oldest unwatched ones go. */
const MAX_OFFLINE = 32;

/** What a capture needs to know. */
export interface Target {
  readonly node: SourceNode;
  readonly mode: VideoMode;
}

/** What the media side knows about a source. */
export interface Usage {
  viewers: number;
  failure: string | undefined;
}

interface Entry extends Usage {
  readonly id: string;
  node: SourceNode;
  online: boolean;
  /** As last announced. */
  source?: Source;
}

function describe({ id, node, online, viewers, failure }: Entry): Source {
  const { name, nodeName, kind } = node.identity;
  const mode = bestMode(node.modes);
  const formats = node.modes.map(describeMode);
  const error = online ? (mode ? failure : explainNoMode(node.modes)) : undefined;
  return {
    id,
    name,
    nodeName,
    kind,
    online,
    viewers,
    formats,
    mode: mode ? describeMode(mode) : null,
    error: error ?? null,
  };
}

/** The list of sources, which outlasts their nodes and the daemon. */
export class Catalogue extends EventEmitter<{ event: [SourceEvent] }> {
  readonly #entries = new Map<string, Entry>();

  constructor() {
    super();
    this.setMaxListeners(0); // one per open /events socket
  }

  list(): Source[] {
    const sources = [...this.#entries.values()].flatMap((entry) => entry.source ?? []);
    return sources.sort((a, b) => a.id.localeCompare(b.id));
  }

  get(id: string): Source {
    return describe(this.#entry(id));
  }

  /** Throws a Refusal that says why, if the source cannot be captured now. */
  target(id: string): Target {
    const { node, online } = this.#entry(id);
    if (!online) throw new Refusal('offline', `source ${id} is offline`);
    const mode = bestMode(node.modes);
    if (!mode) throw new Refusal('unsupported', `source ${id} cannot be captured: ${explainNoMode(node.modes)}`);
    return { node, mode };
  }

  found(node: SourceNode): void {
    const entry = this.#online(node.serial) ?? this.#claim(node);
    this.#update(entry, { node, online: true });
  }

  lost(serial: number): void {
    const entry = this.#online(serial);
    if (!entry) return;
    this.#entries.delete(entry.id); // keeps the offline ones in the order in which they left
    this.#entries.set(entry.id, entry);
    this.#update(entry, { online: false, failure: undefined });
    const forgettable = [...this.#entries.values()].filter(({ online, viewers }) => !online && viewers === 0);
    for (const old of forgettable.slice(0, -MAX_OFFLINE)) {
      this.#entries.delete(old.id);
      this.emit('event', { type: 'source.removed', source: describe(old) });
    }
  }

  lostAll(): void {
    for (const { node } of [...this.#entries.values()]) this.lost(node.serial);
  }

  report(id: string, usage: Partial<Usage>): void {
    const entry = this.#entries.get(id);
    if (entry) this.#update(entry, usage);
  }

  #entry(id: string): Entry {
    const entry = this.#entries.get(id);
    if (!entry) throw new Refusal('not-found', `there is no source ${JSON.stringify(id)}`);
    return entry;
  }

  #online(serial: number): Entry | undefined {
    return [...this.#entries.values()].find((entry) => entry.online && entry.node.serial === serial);
  }

  /** Nodes that nothing tells apart are numbered in the order in which they came: cam, cam.2, cam.3. */
  #claim(node: SourceNode): Entry {
    let id = node.identity.id;
    for (let twin = 2; this.#entries.get(id)?.online; twin++) id = `${node.identity.id}.${twin}`;
    const entry = this.#entries.get(id) ?? { id, node, online: true, viewers: 0, failure: undefined };
    this.#entries.set(id, entry);
    return entry;
  }

  #update(entry: Entry, changes: Partial<Entry>): void {
    const before = entry.source;
    const source = describe(Object.assign(entry, changes));
    if (isDeepStrictEqual(before, source)) return;
    entry.source = source;
    this.emit('event', { type: before ? 'source.changed' : 'source.added', source });
  }
}
