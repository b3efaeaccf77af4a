import { join } from 'node:path';
import { SourceChanges } from '../../shared/sources.ts';
import { fits } from '../state/schema-check.ts';
import { StateFile } from '../state/state-file.ts';

/** What users have chosen for one source. */
export type Preference = { [Key in keyof SourceChanges]: NonNullable<SourceChanges[Key]> };

type Stored = { sources: Record<string, Preference> };

/** Users' choices by source id, kept in the state folder. They also hold for a source that is not there now. */
export class Preferences {
  readonly #file: StateFile<Stored>;
  #byId: ReadonlyMap<string, Preference>;

  constructor(stateDir: string) {
    this.#file = new StateFile<Stored>(join(stateDir, 'sources.json'), {
      version: 1,
      isValid: (content): content is Stored =>
        content.sources instanceof Object && Object.values(content.sources).every((each) => fits(SourceChanges, each)),
      ifDeleted: 'to reset every label, mode, bitrate and pairing',
    });
    this.#byId = new Map(Object.entries(this.#file.read()?.sources ?? {}));
  }

  of(id: string): Preference {
    return this.#byId.get(id) ?? {};
  }

  /** For sources that will never come again. */
  forget(isGone: (id: string) => boolean): void {
    const kept = [...this.#byId].filter(([id]) => !isGone(id));
    if (kept.length < this.#byId.size) this.#replace(new Map(kept));
  }

  /** Takes effect only once it is on disk. */
  change(id: string, changes: SourceChanges): void {
    const kept = Object.entries({ ...this.of(id), ...changes }).filter(([, value]) => value !== null);
    const byId = new Map(this.#byId).set(id, Object.fromEntries(kept));
    if (kept.length === 0) byId.delete(id);
    this.#replace(byId);
  }

  #replace(byId: ReadonlyMap<string, Preference>): void {
    this.#file.write({ sources: Object.fromEntries(byId) });
    this.#byId = byId;
  }
}
