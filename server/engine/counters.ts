const NAMES = [
  'framesIn',
  'framesUnusable',
  'framesSkipped',
  'framesEncoded',
  'convertMs',
  'encodeMs',
  'restarts',
] as const;
export type CounterName = (typeof NAMES)[number];

/**
 * A source's running totals, in memory that its workers share with the main thread. Each total has one writer, so none
 * needs a lock.
 */
export class Counters {
  readonly shared: Float64Array;

  constructor(shared: Float64Array = new Float64Array(new SharedArrayBuffer(8 * NAMES.length))) {
    this.shared = shared;
  }

  get(name: CounterName): number {
    return this.shared[NAMES.indexOf(name)] ?? 0;
  }

  add(name: CounterName, amount = 1): void {
    this.shared[NAMES.indexOf(name)] = this.get(name) + amount;
  }

  time<Result>(name: 'convertMs' | 'encodeMs', work: () => Result): Result {
    const began = performance.now();
    const result = work();
    this.add(name, performance.now() - began);
    return result;
  }
}
