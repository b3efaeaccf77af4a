/** Holds items until they are due, and passes them on in the order in which they came. Times are in ms. */
export class DueQueue<Item> {
  readonly #maxItems: number;
  readonly #onDue: (item: Item) => void;
  readonly #waiting: { item: Item; dueAt: number }[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Past `maxItems`, the oldest is passed on early. */
  constructor(maxItems: number, onDue: (item: Item) => void) {
    this.#maxItems = maxItems;
    this.#onDue = onDue;
  }

  add(item: Item, waitMs: number): void {
    this.#waiting.push({ item, dueAt: performance.now() + waitMs });
    this.#release();
  }

  /** Passes on all that waits, at once. */
  flush(): void {
    clearTimeout(this.#timer);
    for (const { item } of this.#waiting.splice(0)) this.#onDue(item);
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#waiting.length = 0;
  }

  #release(): void {
    clearTimeout(this.#timer);
    for (let [next] = this.#waiting; next; [next] = this.#waiting) {
      const waitMs = next.dueAt - performance.now();
      if (waitMs >= 1 && this.#waiting.length <= this.#maxItems) {
        this.#timer = setTimeout(() => this.#release(), waitMs);
        return;
      }
      this.#waiting.shift();
      this.#onDue(next.item);
    }
  }
}
