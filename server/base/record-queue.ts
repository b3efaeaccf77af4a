const FIRST_CAPACITY = 32;
const GROWTH = 1.5;

/**
 * A queue of records whose fields are all numbers, kept in one typed array. Each viewer has hundreds of records that
 * live for seconds. As objects they would be copied by the garbage collector, which stops the thread for that time.
 *
 * A record is addressed by its position, where 0 is the oldest, and a field by its index. The owner bounds the length.
 */
export class RecordQueue {
  readonly #fieldCount: number;
  #numbers: Float64Array;
  /** The index in `#numbers` at which the oldest record begins. */
  #start = 0;
  #length = 0;

  constructor(fieldCount: number) {
    this.#fieldCount = fieldCount;
    this.#numbers = new Float64Array(FIRST_CAPACITY * fieldCount);
  }

  get length(): number {
    return this.#length;
  }

  /** Adds a record, and returns its position. Its fields hold old numbers until they are set. */
  push(): number {
    if (this.#length * this.#fieldCount === this.#numbers.length) this.#grow();
    return this.#length++;
  }

  /** Drops the oldest record. Every other position goes down by one. */
  shift(): void {
    if (this.#length === 0) return;
    this.#start = this.#indexOf(1, 0);
    this.#length--;
  }

  clear(): void {
    this.#length = 0;
  }

  get(position: number, field: number): number {
    return this.#numbers[this.#indexOf(position, field)] ?? Number.NaN;
  }

  set(position: number, field: number, value: number): void {
    this.#numbers[this.#indexOf(position, field)] = value;
  }

  add(position: number, field: number, amount: number): void {
    this.set(position, field, this.get(position, field) + amount);
  }

  /** Returns the position of the newest record whose field is at most `value`, or -1. */
  findLastUpTo(field: number, value: number): number {
    let position = this.#length - 1;
    while (position >= 0 && this.get(position, field) > value) position--;
    return position;
  }

  #indexOf(position: number, field: number): number {
    const index = this.#start + position * this.#fieldCount + field;
    return index < this.#numbers.length ? index : index - this.#numbers.length;
  }

  #grow(): void {
    const old = this.#numbers;
    this.#numbers = new Float64Array(Math.ceil(this.#length * GROWTH) * this.#fieldCount);
    this.#numbers.set(old.subarray(this.#start));
    this.#numbers.set(old.subarray(0, this.#start), old.length - this.#start);
    this.#start = 0;
  }
}
