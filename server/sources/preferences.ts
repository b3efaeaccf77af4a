import { EventEmitter } from 'node:events';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { SourceChanges } from '../../shared/sources.ts';
import { Refusal } from '../base/errors.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import type { DeclaredSource } from '../config/declared.ts';
import { MAX_WAITING_CHANGES } from '../state/disk.ts';
import { type ContentOf, SOURCES_FORMAT } from '../state/formats.ts';
import { StateFile } from '../state/state-file.ts';

type Stored = ContentOf<typeof SOURCES_FORMAT>;

/** What users have chosen for one source. */
export type Preference = Stored['sources'][string];
/** The controls of one source that were set through the API, by name. */
export type KeptControls = Stored['controls'][string];
/** The cameras that have masks or a crop, by id. */
export type MaskedCameras = Stored['maskedCameras'];

/** Looks an id up among own properties only. Any program on the box can choose an id, even `constructor`. */
const entryOf = <Value>(byId: Record<string, Value>, id: string) => (Object.hasOwn(byId, id) ? byId[id] : undefined);

const without = <Value>(byId: Record<string, Value>, isLeftOut: (id: string) => boolean) =>
  Object.fromEntries(Object.entries(byId).filter(([id]) => !isLeftOut(id)));

/** Returns a copy with the entry set. An empty entry is left out. */
const withEntry = <Value extends object>(byId: Record<string, Value>, id: string, value: Value) =>
  Object.keys(value).length > 0 ? { ...byId, [id]: value } : without(byId, (each) => each === id);

/**
 * Users' choices by source id, kept in the state folder. They also hold for a source that is not there now.
 * A change takes effect only once it is on disk. What the config file declares lies over what is stored.
 */
export class Preferences extends EventEmitter<{ changed: [] }> {
  readonly #file: StateFile<Stored>;
  /** Each change builds on the one before it, so it is worked out only once that one is on disk. */
  readonly #changes = new SerialQueue(MAX_WAITING_CHANGES);
  #stored: Stored;
  #declared = new Map<string, DeclaredSource>();

  constructor(stateDir: string) {
    super();
    this.#file = new StateFile(join(stateDir, 'sources.json'), SOURCES_FORMAT);
    this.#stored = this.#file.read() ?? { sources: {}, controls: {}, maskedCameras: {} };
  }

  of(id: string): Preference {
    return { ...entryOf(this.#stored.sources, id), ...this.#declared.get(id)?.settings };
  }

  declarationOf(id: string): DeclaredSource | undefined {
    return this.#declared.get(id);
  }

  /** Replaces all that the config file declares. */
  declare(sources: readonly DeclaredSource[]): void {
    this.#declared = new Map(sources.map((source) => [source.id, source]));
    this.emit('changed');
  }

  /** The ids of the sources that have a setting or a kept control, or are declared. */
  get configuredIds(): Set<string> {
    const { sources, controls } = this.#stored;
    return new Set([...Object.keys(sources), ...Object.keys(controls), ...this.#declared.keys()]);
  }

  controlsOf(id: string): KeptControls {
    return entryOf(this.#stored.controls, id) ?? {};
  }

  get maskedCameras(): MaskedCameras {
    return this.#stored.maskedCameras;
  }

  /** Returns the id of every source that has a setting, or is the paired sound of one. */
  sourceIds(): string[] {
    return [...this.configuredIds].flatMap((id) => [id, this.of(id).audio ?? id]);
  }

  /** Deletes the settings of sources that will never come again. */
  forget(isGone: (id: string) => boolean): Promise<void> {
    return this.#changes.run(async () => {
      const { sources, controls, maskedCameras } = this.#stored;
      if (!Object.keys({ ...sources, ...controls, ...maskedCameras }).some(isGone)) return;
      await this.#replace({
        sources: without(sources, isGone),
        controls: without(controls, isGone),
        maskedCameras: without(maskedCameras, isGone),
      });
    });
  }

  /** `follow` is given the source's new settings, and returns the masked cameras that are stored in the same write. */
  change(id: string, changes: SourceChanges, follow?: (settings: Preference) => MaskedCameras): Promise<void> {
    return this.#changes.run(() => {
      const declared = this.#declared.get(id);
      const fixed = Object.keys(changes).find((key) => declared && key in declared.settings);
      if (fixed) throw new Refusal('conflict', `its ${fixed} is declared in ${declared?.where}: change it there`);
      const changed = { ...entryOf(this.#stored.sources, id), ...changes };
      const kept = Object.entries(changed).filter(([, value]) => value !== null);
      const settings: Preference = Object.fromEntries(kept);
      const maskedCameras = follow?.({ ...settings, ...declared?.settings }) ?? this.maskedCameras;
      return this.#replace({ ...this.#stored, sources: withEntry(this.#stored.sources, id, settings), maskedCameras });
    });
  }

  /** `update` returns the masked cameras to store. Nothing is written if they are as they were. */
  updateMaskedCameras(update: () => MaskedCameras): Promise<void> {
    return this.#changes.run(async () => {
      const maskedCameras = update();
      if (!isDeepStrictEqual(maskedCameras, this.maskedCameras))
        await this.#replace({ ...this.#stored, maskedCameras });
    });
  }

  /** `update` is given the controls that are kept now, and returns those to keep. */
  keepControls(id: string, update: (kept: KeptControls) => KeptControls): Promise<void> {
    return this.#changes.run(() => {
      const controls = withEntry(this.#stored.controls, id, update(this.controlsOf(id)));
      return this.#replace({ ...this.#stored, controls });
    });
  }

  async #replace(stored: Stored): Promise<void> {
    // A control's default comes from its node, and may be a value that the file's format forbids. Storing it would make
    // the next start fail.
    if (!SOURCES_FORMAT.read(stored, SOURCES_FORMAT.version)) {
      throw new Refusal('not-stored', 'the change cannot be kept: it has a value that sources.json cannot hold');
    }
    await this.#file.write(stored);
    this.#stored = stored;
    this.emit('changed');
  }
}
