import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { hidesParts } from '../../shared/edit-geometry.ts';
import type { SourceKind } from '../../shared/kinds.ts';
import { messageOf, Refusal } from '../base/errors.ts';
import type { DeclaredSource } from '../config/declared.ts';
import { type ContentOf, KNOWN_SOURCES_FORMAT } from '../state/formats.ts';
import { StateFile } from '../state/state-file.ts';
import type { Catalogue } from './catalogue.ts';
import type { Preferences } from './preferences.ts';

type Stored = ContentOf<typeof KNOWN_SOURCES_FORMAT>;
type Known = Stored['sources'][number];

/** Ids are made of these words, so they say the kind of most sources that have never been seen. */
const KINDS_BY_ID: [RegExp, SourceKind][] = [
  [/microphone|\.sound$/, 'microphone'],
  [/speakers/, 'speakers'],
  [/^screen/, 'screen'],
];

/**
 * Keeps every source listed that has settings or is declared, also across restarts, until it is forgotten. A camera that
 * is dead then keeps its alert.
 */
export class KnownSources {
  readonly #catalogue: Catalogue;
  readonly #preferences: Preferences;
  readonly #log: Logger;
  readonly #file: StateFile<Stored>;
  #known: Map<string, Known>;
  #pending: NodeJS.Immediate | undefined;
  /** The catalogue may be in the middle of a change, so this follows it a moment later. */
  readonly #onChange = () => {
    this.#pending ??= setImmediate(() => this.#follow());
  };

  constructor(stateDir: string, catalogue: Catalogue, preferences: Preferences, log: Logger) {
    this.#catalogue = catalogue;
    this.#preferences = preferences;
    this.#log = log;
    this.#file = new StateFile(join(stateDir, 'known-sources.json'), KNOWN_SOURCES_FORMAT);
    this.#known = new Map(this.#file.read()?.sources.map((known) => [known.id, known]));
    catalogue.on('arrived', this.#onChange).on('withdrawn', this.#onChange);
    preferences.on('changed', this.#onChange);
  }

  /** Takes what the config file says now. Running streams follow it. Call it at the start too. */
  declare(sources: readonly DeclaredSource[]): void {
    const before = this.#preferences.configuredIds;
    const hides = (id: string) => hidesParts(this.#preferences.of(id));
    const masked = [...before].filter(hides);
    this.#preferences.declare(sources.map((source) => ({ ...source, id: this.#catalogue.currentId(source.id) })));
    for (const source of masked.filter((id) => !hides(id)))
      this.#log.warn({ source }, 'its masks and crop have left the config file, so it shows its whole picture');
    for (const id of new Set([...before, ...this.#preferences.configuredIds])) this.#catalogue.followSettings(id);
    this.#follow();
  }

  /** Throws a Refusal unless the source is offline, and the config file does not name it. */
  async forget(id: string): Promise<void> {
    const declared = this.#preferences.declarationOf(id);
    if (declared) throw new Refusal('conflict', `source ${id} is declared in ${declared.where}: remove it there`);
    if (this.#catalogue.get(id).online) throw new Refusal('conflict', `source ${id} is online: unplug it first`);
    await this.#preferences.forget((each) => each === id);
    this.#catalogue.followSettings(id);
    this.#catalogue.removeIfOffline(id);
  }

  close(): void {
    clearImmediate(this.#pending);
    this.#catalogue.off('arrived', this.#onChange).off('withdrawn', this.#onChange);
    this.#preferences.off('changed', this.#onChange);
  }

  #follow(): void {
    const catalogue = this.#catalogue;
    const ids = this.#preferences.configuredIds;
    clearImmediate(this.#pending);
    this.#pending = undefined;
    for (const id of catalogue.absentIds()) if (!ids.has(id)) catalogue.removeIfOffline(id);
    const known = new Map<string, Known>();
    for (const id of ids) {
      const seen = catalogue.identityOf(id);
      const facts = seen ? { id, name: seen.name, nodeName: seen.nodeName, kind: seen.kind } : this.#known.get(id);
      if (facts) known.set(id, facts);
      if (!catalogue.find(id)) catalogue.listAbsent(facts ?? { id, name: id, nodeName: '', kind: this.#guessKind(id) });
    }
    if (isDeepStrictEqual(known, this.#known)) return;
    this.#known = known;
    this.#file.write({ sources: [...known.values()] }).catch((error) => {
      this.#log.warn({ cause: messageOf(error) }, "a source's name and kind are known only until a restart");
    });
  }

  #guessKind(id: string): SourceKind {
    const preferences = this.#preferences;
    const isPaired = [...preferences.configuredIds].some((each) => preferences.of(each).audio === id);
    const usual = isPaired || preferences.of(id).channels ? 'microphone' : 'camera';
    return preferences.declarationOf(id)?.kind ?? KINDS_BY_ID.find(([pattern]) => pattern.test(id))?.[1] ?? usual;
  }
}
