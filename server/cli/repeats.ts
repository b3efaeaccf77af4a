const WINDOW_MS = 60_000;
const MAX_KINDS = 256;
/**
 * This is pino's number for `info`. Lines below it are never folded, because whoever asks for `debug` wants every one.
 */
const LEAST_LEVEL = 30;

export type LogRecord = { level: number; time: number } & Record<string, unknown>;

/**
 * Folds repeated log lines. The first goes out at once. Its repeats become one line a minute, with their number in
 * `repeated`.
 */
export class RepeatFolder {
  readonly #emit: (record: LogRecord) => void;
  readonly #recent = new Map<string, { last: LogRecord; repeated: number; timer: NodeJS.Timeout }>();

  constructor(emit: (record: LogRecord) => void) {
    this.#emit = emit;
  }

  add(record: LogRecord): void {
    // Fastify gives each request an id of its own, which does not make its line another.
    const key = JSON.stringify({ ...record, time: 0, reqId: 0 });
    const seen = this.#recent.get(key);
    if (seen) {
      Object.assign(seen, { last: record, repeated: seen.repeated + 1 });
      return;
    }
    this.#emit(record);
    if (record.level < LEAST_LEVEL || this.#recent.size >= MAX_KINDS) return;
    this.#recent.set(key, { last: record, repeated: 0, timer: setInterval(() => this.#sum(key), WINDOW_MS).unref() });
  }

  /** Writes the counts that are still owed. */
  close(): void {
    for (const [key, { timer }] of this.#recent) {
      this.#sum(key);
      clearInterval(timer);
    }
    this.#recent.clear();
  }

  /** Writes a line's count of repeats. A line that has not repeated in the last minute is forgotten. */
  #sum(key: string): void {
    const seen = this.#recent.get(key);
    if (seen?.repeated) {
      this.#emit({ ...seen.last, repeated: seen.repeated });
      seen.repeated = 0;
    } else {
      clearInterval(seen?.timer);
      this.#recent.delete(key);
    }
  }
}
