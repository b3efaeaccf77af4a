import { join } from 'node:path';
import type { Logger } from 'pino';
import { AUDIT_TYPES, type AuditEntry } from '../../shared/access.ts';
import { messageOf } from '../base/errors.ts';
import { AUDIT_FORMAT } from '../state/formats.ts';
import { Journal } from '../state/journal.ts';
import { type Caller, GrantEnded } from './grant.ts';

/** Each type of entry has its own bound, so that a flood of refusals cannot push a grant out of the log. */
const MAX_OF_A_TYPE = 1000;
const MAX_LINES = 2 * MAX_OF_A_TYPE * AUDIT_TYPES.length;
const MAX_WHAT_LENGTH = 500;
const FOLD_MS = 60_000;
const FLUSH_MS = 1000;

type AuditType = AuditEntry['type'];

export interface Circumstances {
  by?: Partial<Caller>;
  source?: string;
  /** What a request did, in words. */
  detail?: string | undefined;
  /** A refusal of a token that has ended says whose that was. */
  refusal?: unknown;
}

const isRepeatOf = (entry: AuditEntry, earlier: AuditEntry) =>
  earlier.what === entry.what &&
  earlier.detail === entry.detail &&
  earlier.token?.id === entry.token?.id &&
  earlier.address === entry.address &&
  earlier.source === entry.source;

/**
 * The audit log, which records who did what. If the disk cannot be written, entries wait in memory and nothing else
 * stops.
 */
export class Audit {
  readonly #journal: Journal<AuditEntry>;
  readonly #log: Logger;
  /** The entries of each type, oldest first. */
  readonly #byType = new Map<AuditType, AuditEntry[]>(AUDIT_TYPES.map((type) => [type, []]));
  readonly #unwritten = new Set<AuditEntry>();
  #lastId = 0;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  #isFailing = false;

  constructor(stateDir: string, log: Logger) {
    this.#log = log;
    this.#journal = new Journal(join(stateDir, 'audit.jsonl'), AUDIT_FORMAT);
    // An entry is written again whenever its count grows, so the last line with its id is the valid one.
    for (const entry of new Map(this.#journal.read().map((line) => [line.id, line])).values()) this.#add(entry);
  }

  /** Returns the entries, newest first. */
  list(): AuditEntry[] {
    return AUDIT_TYPES.flatMap((each) => this.#byType.get(each) ?? []).sort((a, b) => b.id - a.id);
  }

  /** Records an event. A repeat within a minute only raises the earlier entry's count. `what` must hold no secret. */
  record(type: AuditType, what: string, { by, source, detail, refusal }: Circumstances = {}): void {
    const entry: AuditEntry = {
      id: this.#lastId + 1,
      type,
      what: what.slice(0, MAX_WHAT_LENGTH),
      ...(detail && { detail: detail.slice(0, MAX_WHAT_LENGTH) }),
      count: 1,
      token: by?.grant?.holder ?? (refusal instanceof GrantEnded ? refusal.holder : null),
      address: by?.address ?? null,
      source: source ?? null,
      time: new Date().toISOString(),
    };
    const earlier = this.#byType.get(type)?.findLast((each) => isRepeatOf(entry, each));
    const isFolded = earlier && Date.now() - Date.parse(earlier.time) < FOLD_MS;
    if (isFolded) earlier.count++;
    else this.#add(entry);
    this.#unwritten.add(isFolded ? earlier : entry);
    this.#timer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }

  /** Resolves once all that was recorded is on disk, or could not be put there. */
  flush(): Promise<void> {
    this.#writing = this.#writing.then(() => this.#write());
    return this.#writing;
  }

  close(): Promise<void> {
    return this.flush();
  }

  #add(entry: AuditEntry): void {
    const entries = this.#byType.get(entry.type) ?? [];
    entries.push(entry);
    for (const old of entries.splice(0, entries.length - MAX_OF_A_TYPE)) this.#unwritten.delete(old);
    this.#lastId = Math.max(this.#lastId, entry.id);
  }

  async #write(): Promise<void> {
    const fresh = [...this.#unwritten];
    this.#unwritten.clear();
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (fresh.length === 0 && !this.#isFailing) return;
    try {
      await this.#journal.write(fresh, () => this.list().reverse(), MAX_LINES);
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) this.#log.error({ cause: messageOf(error) }, 'cannot write the audit log');
      this.#isFailing = true;
    }
  }
}
