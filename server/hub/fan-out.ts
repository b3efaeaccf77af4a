/** A fan-out yields to the event loop after this long, so that a crowd holds up neither repairs nor the API. */
const SLICE_MS = 1;

/**
 * Hands each item to every member of a set, in order. A large set is served over several turns of the event loop. A
 * member that leaves meanwhile gets nothing more.
 */
export class FanOut<Member, Item> {
  readonly #members: ReadonlySet<Member>;
  readonly #deliver: (member: Member, item: Item) => void;
  /** The item that some members have yet to get. */
  #current: { item: Item; members: Member[]; next: number } | undefined;
  #isScheduled = false;

  constructor(members: ReadonlySet<Member>, deliver: (member: Member, item: Item) => void) {
    this.#members = members;
    this.#deliver = deliver;
  }

  /** If the last item is still on its way, it is first delivered in one go. So at most one item ever waits. */
  send(item: Item): void {
    this.#deliverUntil(Number.POSITIVE_INFINITY);
    this.#current = { item, members: [...this.#members], next: 0 };
    this.#deliverSlice();
  }

  #deliverSlice(): void {
    this.#deliverUntil(performance.now() + SLICE_MS);
    if (!this.#current || this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      this.#deliverSlice();
    });
  }

  #deliverUntil(endMs: number): void {
    const current = this.#current;
    if (!current) return;
    while (current.next < current.members.length) {
      const member = current.members[current.next++];
      if (member && this.#members.has(member)) this.#deliver(member, current.item);
      if (current.next < current.members.length && performance.now() >= endMs) return;
    }
    this.#current = undefined;
  }
}
