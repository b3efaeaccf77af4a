import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { hidesParts } from '../../shared/edit-geometry.ts';
import type { SourceEvent } from '../../shared/events.ts';
import { isAudio } from '../../shared/kinds.ts';
import { NO_AUDIO, type Source, type SourceChanges } from '../../shared/sources.ts';
import { Refusal } from '../base/errors.ts';
import type { SourceNode } from './discovery.ts';
import type { FormerIds } from './former-ids.ts';
import type { Hardware } from './hardware.ts';
import type { FormerIdentity, Identity } from './identity.ts';
import type { MaskedTwins } from './masked-twins.ts';
import { chooseMode, describeMode, describeOffer, explainNoMode } from './modes.ts';
import type { Preferences } from './preferences.ts';
import { noSuchSource } from './selection.ts';
import { type AudioTarget, tuningOf, type VideoTarget } from './target.ts';

/**
 * Unplugged sources stay listed, so that their viewers can resume. Past this many, the oldest that nobody watches and
 * that have no settings are removed.
 */
export const MAX_OFFLINE = 32;

const MAY_BE_MASKED_TWIN =
  'it may be a masked camera that was plugged in elsewhere. An admin must take those masks over, or set masks to null';

/** A setting that no user has chosen is shown as null. */
export const UNSET = {
  declared: null,
  chosenMode: null,
  chosenAudio: null,
  label: null,
  bitrate: null,
  colour: null,
  channels: null,
  masks: null,
  crop: null,
  flip: null,
  rotate: null,
  overlay: null,
  maxFps: null,
  keepOn: null,
  record: null,
};

/** What the hub and the recorders report about a source. */
export type Usage = Pick<Source, 'viewers' | 'capturing' | 'encoder' | 'error' | 'recording' | 'recordingError'>;

interface Entry {
  readonly id: string;
  /** The source's nodes by their keys. It is empty while the source is offline. */
  readonly nodes: Map<string, SourceNode>;
  readonly usage: Usage;
  /** The node that was reported last. It describes the source while that is offline. */
  latest: Pick<SourceNode, 'origin' | 'identity' | 'modes' | 'channels'>;
  announced?: Source;
  /** The kept controls that move the scene, and that have not been set again since the node arrived. */
  unrestored?: readonly string[];
}

/** This is the origin of a source that has had no node since the gateway started. */
const ABSENT = 'absent';

const newEntry = (id: string, latest: Entry['latest']): Entry => ({
  id,
  nodes: new Map(),
  latest,
  usage: { viewers: 0, capturing: false, encoder: null, error: null, recording: false, recordingError: null },
});

/** The list of sources. A source stays in it when its nodes or the daemon go away. */
export class Catalogue extends EventEmitter<{
  event: [SourceEvent];
  /** The source's nodes or settings changed, so its capture must read its target again. */
  target: [id: string];
  /** The source is not expected back, so its viewers need not wait. */
  withdrawn: [id: string];
  /** A node has become part of the source, because it was plugged in or the gateway has started. */
  arrived: [id: string, node: SourceNode];
}> {
  readonly #preferences: Preferences;
  readonly #formerIds: FormerIds;
  readonly #twins: MaskedTwins;
  readonly #entries = new Map<string, Entry>();
  // These three indexes keep the cost of a node's update the same however many sources there are.
  readonly #byKey = new Map<string, Entry>();
  /** The offline sources, in the order in which they left. */
  readonly #offline = new Set<Entry>();
  /** The sources that belong to physical devices. A camera is paired with the microphone of its device. */
  readonly #plugged = new Set<Entry>();

  constructor(preferences: Preferences, formerIds: FormerIds, twins: MaskedTwins) {
    super();
    // Every open /events socket adds a listener.
    this.setMaxListeners(0);
    this.#preferences = preferences;
    this.#formerIds = formerIds;
    this.#twins = twins;
  }

  list(): Source[] {
    const sources = [...this.#entries.values()].flatMap((entry) => entry.announced ?? []);
    return sources.sort((a, b) => a.id.localeCompare(b.id));
  }

  get(id: string): Source {
    return this.#describe(this.#entry(id));
  }

  find(id: string): Source | undefined {
    return this.#entries.get(this.currentId(id))?.announced;
  }

  /** Takes a source's id or its former id, and returns the id that it is listed under. */
  currentId(id: string): string {
    return this.#formerIds.currentId(id);
  }

  /** Returns what to capture. Throws a Refusal that says why if the source cannot be captured now. */
  target(id: string): VideoTarget | AudioTarget {
    const entry = this.#entry(id);
    const { nodes, latest } = entry;
    const [node] = nodes.values();
    const settings = this.#preferences.of(entry.id);
    const { mode: wanted, bitrate, channels } = settings;
    if (isAudio(latest.identity.kind)) return { nodes: [...nodes.values()], bitrate, channels };
    if (!node) throw new Refusal('offline', `source ${id} is offline`);
    const mode = chooseMode(node.modes, wanted);
    if (!mode) throw new Refusal('unsupported', `source ${id} cannot be captured: ${explainNoMode(node.modes)}`);
    const cause = this.#whyWithheld(entry);
    if (cause) throw new Refusal('capture-failed', `source ${id} shows nothing: ${cause}`);
    return { node, mode, wantedMode: wanted, tuning: tuningOf(settings, node.identity.name) };
  }

  /** Returns the nodes of a source that is online, with the newest first. */
  nodes(id: string): [SourceNode, ...SourceNode[]] {
    const [newest, ...others] = [...this.#entry(id).nodes.values()].reverse();
    if (!newest) throw new Refusal('offline', `source ${id} is offline`);
    return [newest, ...others];
  }

  /** Changes a source's settings. The caller has checked the changes with `assertFitting`. */
  async configure(id: string, changes: SourceChanges): Promise<void> {
    const { hardware } = this.#entry(id).latest.identity;
    await this.#preferences.change(id, changes, (settings) => this.#twins.after(id, hardware, changes, settings));
    this.#changed(this.#entry(id));
  }

  /** Follows settings that have changed by other ways than `configure`. */
  followSettings(id: string): void {
    const entry = this.#entries.get(id);
    if (entry) this.#onNodeOrSettings(entry);
  }

  /** Returns what its node has said of a source, if it has had one since the gateway started. */
  identityOf(id: string): Identity | undefined {
    const latest = this.#entries.get(id)?.latest;
    return latest?.origin === ABSENT ? undefined : latest?.identity;
  }

  absentIds(): string[] {
    return [...this.#offline].filter(({ latest }) => latest.origin === ABSENT).map(({ id }) => id);
  }

  /** Lists a source that has no node, as offline. */
  listAbsent(known: Pick<Identity, 'id' | 'name' | 'nodeName' | 'kind'>): void {
    const entry = newEntry(known.id, {
      origin: ABSENT,
      identity: { ...known, plug: undefined },
      modes: [],
      channels: [],
    });
    this.#entries.set(entry.id, entry);
    this.#offline.add(entry);
    this.#changed(entry);
  }

  removeIfOffline(id: string): void {
    const entry = this.#entries.get(id);
    if (entry?.nodes.size === 0) this.#withdraw(entry);
  }

  /** Says which controls are not yet where they were when the masks were drawn. Until none is, there is no picture. */
  awaitControls(id: string, names: readonly string[]): void {
    const entry = this.#entries.get(id);
    if (!entry || isDeepStrictEqual(entry.unrestored ?? [], names)) return;
    entry.unrestored = names;
    this.#changed(entry);
  }

  found(node: SourceNode): void {
    if (node.identity.former) this.#tellTwinsApart(node.identity.former);
    const known = this.#byKey.get(node.key);
    const superseded = known?.latest.origin === node.origin ? undefined : known;
    if (superseded) this.lost(node.key);
    const entry = this.#byKey.get(node.key) ?? this.#claim(node);
    if (superseded && superseded !== entry) this.#withdraw(superseded);
    const isNew = !entry.nodes.has(node.key);
    entry.nodes.set(node.key, node);
    entry.latest = node;
    this.#byKey.set(node.key, entry);
    this.#offline.delete(entry);
    if (node.identity.plug) this.#plugged.add(entry);
    this.#onNodeOrSettings(entry);
    if (isNew) this.emit('arrived', entry.id, node);
  }

  lost(key: string): void {
    const entry = this.#byKey.get(key);
    if (!entry) return;
    this.#byKey.delete(key);
    entry.nodes.delete(key);
    entry.usage.error = null;
    if (entry.nodes.size === 0) this.#offline.add(entry);
    this.#twins.lost(entry.id);
    const { configuredIds } = this.#preferences;
    const idle = [...this.#offline].filter(({ id, usage }) => usage.viewers === 0 && !configuredIds.has(id));
    for (const old of idle.slice(0, -MAX_OFFLINE)) this.#remove(old);
    this.#changed(entry);
  }

  /** Removes every source of this origin, even one that is being watched. */
  withdraw(origin: string): void {
    for (const entry of this.#entries.values()) if (entry.latest.origin === origin) this.#withdraw(entry);
  }

  report(id: string, usage: Partial<Usage>): void {
    const entry = this.#entries.get(id);
    if (!entry) return;
    Object.assign(entry.usage, usage);
    this.#announce(entry);
  }

  #entry(id: string): Entry {
    const entry = this.#entries.get(this.currentId(id));
    if (!entry) throw noSuchSource(id);
    return entry;
  }

  #onNodeOrSettings(entry: Entry): void {
    const { hardware } = entry.latest.identity;
    if (hardware && entry.nodes.size > 0) this.#twins.found(entry.id, hardware, () => this.#followTwins(hardware));
    this.#changed(entry);
  }

  #withdraw(entry: Entry): void {
    for (const key of entry.nodes.keys()) this.#byKey.delete(key);
    entry.nodes.clear();
    this.#twins.lost(entry.id);
    this.#remove(entry);
    this.emit('withdrawn', entry.id);
    this.emit('target', entry.id);
    this.#followTwins(entry.latest.identity.hardware);
  }

  #remove(entry: Entry): void {
    this.#entries.delete(entry.id);
    this.#offline.delete(entry);
    this.#plugged.delete(entry);
    this.emit('event', { type: 'source.removed', source: this.#describe(entry) });
  }

  /**
   * Once two devices of one model are plugged in together, a former id could mean either. A source that is listed under
   * one then moves to its own id.
   */
  #tellTwinsApart({ model, port }: FormerIdentity): void {
    const equals = [...this.#plugged].filter(({ latest }) => latest.identity.former?.model === model);
    const hasTwin = equals.some(({ nodes, latest }) => nodes.size > 0 && latest.identity.former?.port !== port);
    if (!hasTwin || !this.#formerIds.retire(model)) return;
    for (const entry of equals.filter(({ id, latest }) => id === latest.identity.former?.id)) {
      const nodes = [...entry.nodes.values()];
      this.#withdraw(entry);
      for (const node of nodes) this.found(node);
    }
  }

  /**
   * Finds or makes the source for a node. Nodes that nothing tells apart are numbered in the order in which they came:
   * cam, cam.2, cam.3.
   */
  #claim(node: SourceNode): Entry {
    const { kind } = node.identity;
    const base = this.#formerIds.listedId(node.identity);
    for (let twin = 1; ; twin++) {
      const id = twin === 1 ? base : `${base}.${twin}`;
      const listed = this.#entries.get(id);
      // The kind of a source that is absent may have been a guess.
      if (listed?.latest.origin === ABSENT && listed.latest.identity.kind !== kind) this.#withdraw(listed);
      const entry = this.#entries.get(id) ?? newEntry(id, node);
      this.#entries.set(id, entry);
      if (entry.latest.identity.kind === kind && (entry.nodes.size === 0 || kind === 'application')) return entry;
    }
  }

  #pairedSound({ id, latest: { identity } }: Entry): string | undefined {
    const { audio } = this.#preferences.of(id);
    if (audio) return audio === NO_AUDIO ? undefined : this.currentId(audio);
    if (identity.kind !== 'camera' || !identity.plug) return undefined;
    const own = [...this.#plugged].filter(
      ({ latest }) => latest.identity.kind === 'microphone' && latest.identity.plug === identity.plug,
    );
    return (own.find(({ nodes }) => nodes.size > 0) ?? own.at(-1))?.id;
  }

  /** Says why a source must not be shown, if its masks could not be trusted to cover what they should. */
  #whyWithheld({ id, unrestored }: Entry): string | undefined {
    if (this.#twins.twinOf(id)) return MAY_BE_MASKED_TWIN;
    if (!unrestored?.length || !hidesParts(this.#preferences.of(id))) return undefined;
    return `its masks and crop hold only once the kept ${unrestored.join(' and ')} can be set again, or is reset`;
  }

  #describe(entry: Entry): Source {
    const { id, usage, latest } = entry;
    const { name, nodeName, kind, devicePath = null } = latest.identity;
    const { mode: wanted, ...chosen } = this.#preferences.of(id);
    const mode = chooseMode(latest.modes, wanted);
    const online = entry.nodes.size > 0;
    const declared = this.#preferences.declarationOf(id);
    const error = mode || isAudio(kind) ? usage.error : explainNoMode(latest.modes);
    return {
      id,
      ...UNSET,
      ...chosen,
      declared: declared ? Object.keys(declared.settings) : null,
      name: chosen.label ?? name,
      nodeName,
      kind,
      devicePath,
      online,
      ...usage,
      ...describeOffer(latest.modes),
      channelCount: latest.channels.length,
      mode: mode ? describeMode(mode) : null,
      chosenMode: wanted ?? null,
      chosenAudio: chosen.audio ? this.currentId(chosen.audio) : null,
      audio: this.#pairedSound(entry) ?? null,
      maskedTwin: this.#twins.twinOf(id) ?? null,
      error: online ? (this.#whyWithheld(entry) ?? error ?? usage.recordingError) : null,
    };
  }

  /** Announces a change. It can affect other sources too, as when a new microphone is paired with its camera. */
  #changed(entry: Entry): void {
    this.#announce(entry);
    const { plug } = entry.latest.identity;
    for (const other of plug ? this.#plugged : []) if (other.latest.identity.plug === plug) this.#announce(other);
    this.emit('target', entry.id);
    this.#followTwins(entry.latest.identity.hardware);
  }

  /** Withholds or releases the cameras of that hardware, after one of them has come, gone or been changed. */
  #followTwins(hardware: Hardware | undefined): void {
    for (const id of hardware ? this.#twins.onlineLike(hardware) : []) {
      const entry = this.#entry(id);
      if (isDeepStrictEqual(entry.announced?.maskedTwin ?? undefined, this.#twins.twinOf(id))) continue;
      this.#announce(entry);
      this.emit('target', id);
    }
  }

  #announce(entry: Entry): void {
    const before = entry.announced;
    const source = this.#describe(entry);
    if (isDeepStrictEqual(before, source)) return;
    entry.announced = source;
    this.emit('event', { type: before ? 'source.changed' : 'source.added', source });
  }
}
