import { Budget, type BudgetName } from '../../base/budget.ts';

/** This is four pictures of 4K at their full size, or 16 of 1080p. */
const MAX_PIXELS = 68_000_000;

/** Encodes pictures one at a time, so that it takes only one of the four threads that Node also has for files. */
export class Lane {
  readonly #budget: Budget;
  #pixels = 0;
  #last: Promise<unknown> = Promise.resolve();

  constructor(name: BudgetName) {
    this.#budget = new Budget(name, { limit: () => MAX_PIXELS, used: () => this.#pixels });
  }

  /** `pixels` are those that it reads and writes. Throws a Refusal if too many are waiting. */
  run<Result>(pixels: number, encode: () => Promise<Result>): Promise<Result> {
    if (this.#pixels + pixels > MAX_PIXELS) {
      throw this.#budget.refusal(
        `snapshots of ${MAX_PIXELS / 1e6} million pixels are waiting already, which is their limit`,
      );
    }
    this.#pixels += pixels;
    const result = this.#last.then(encode).finally(() => {
      this.#pixels -= pixels;
    });
    this.#last = Promise.allSettled([result]).then(() => {});
    return result;
  }
}
