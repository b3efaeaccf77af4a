import { join } from 'node:path';
import type { Logger } from 'pino';
import { messageOf } from '../base/errors.ts';
import { type ContentOf, FORMER_IDS_FORMAT } from '../state/formats.ts';
import { StateFile } from '../state/state-file.ts';
import type { FormerIdentity, Identity } from './identity.ts';

const MAX_ENTRIES = 256;

type Stored = ContentOf<typeof FORMER_IDS_FORMAT>;

/**
 * Keeps the ids working that release 0.1.0 gave to USB sound cards. Those followed the order of arrival, not the port.
 * A former id is bound to the port in which its model is first seen. It reaches nothing once two of that model are
 * known, since it could then mean either.
 */
export class FormerIds {
  readonly #file: StateFile<Stored>;
  readonly #storedIds: () => (string | null)[];
  readonly #log: Logger;
  readonly #bindings: Map<string, Stored['bindings'][string]>;
  readonly #twins: Set<string>;

  /** `storedIds` returns the source ids that tokens, settings, relays and the audit log hold. */
  constructor(stateDir: string, storedIds: () => (string | null)[], log: Logger) {
    this.#file = new StateFile(join(stateDir, 'former-ids.json'), FORMER_IDS_FORMAT);
    this.#storedIds = storedIds;
    this.#log = log;
    const { bindings = {}, twins = [] } = this.#file.read() ?? {};
    this.#bindings = new Map(Object.entries(bindings));
    this.#twins = new Set(twins);
  }

  /**
   * Returns the id to list a device under. A device whose former id is in use keeps it. Any other is listed under its
   * own id, and the former one is an alias.
   */
  listedId({ id, former }: Identity): string {
    if (!former) return id;
    if (!this.#bindings.has(former.id) && !this.#twins.has(former.model)) this.#bind(id, former);
    const binding = this.#bindings.get(former.id);
    return binding?.id === id && binding.isListed ? former.id : id;
  }

  currentId(id: string): string {
    const binding = this.#bindings.get(id);
    return binding && !binding.isListed ? binding.id : id;
  }

  /** Ends the former ids of a model, once two devices of it have been seen. Returns false if they had ended already. */
  retire(model: string): boolean {
    if (this.#twins.has(model)) return false;
    for (const [formerId, binding] of this.#bindings) {
      if (binding.model !== model) continue;
      this.#bindings.delete(formerId);
      if (binding.isListed) this.#warnOf(formerId, binding.id);
    }
    this.#twins.add(model);
    this.#save();
    return true;
  }

  #bind(id: string, { id: formerId, laterIds, model }: FormerIdentity): void {
    const stored = this.#storedIds();
    if (laterIds.some((later) => stored.includes(later))) {
      this.#warnOf(formerId, id);
      this.retire(model);
    } else if (this.#bindings.size < MAX_ENTRIES) {
      this.#bindings.set(formerId, { id, model, isListed: stored.includes(formerId) });
      this.#save();
    }
  }

  #warnOf(formerId: string, source: string): void {
    const message = 'an id that could mean either of two equal devices now reaches neither: use their new ids';
    this.#log.warn({ formerId, source }, message);
  }

  #save(): void {
    const stored = { bindings: Object.fromEntries(this.#bindings), twins: [...this.#twins].slice(-MAX_ENTRIES) };
    this.#file.write(stored).catch((error) => {
      this.#log.error({ cause: messageOf(error) }, 'cannot store which device a former id stands for');
    });
  }
}
