// Works out how old a recording is. Its date alone does not say: a box with no battery starts with an old date, and
// then steps forward. Where the clocks disagree, the smallest age counts, so that nothing expires early.

import type { LaunchClock } from './launch-clock.ts';
import type { Recording } from './names.ts';

interface Launch {
  /** The latest date for the launch's start that any of its files implies. */
  readonly startMs: number;
  /** How long it is known to have lasted. */
  readonly lengthMs: number;
}

export class Ages {
  readonly #clock: Pick<LaunchClock, 'cautiousNow'>;
  readonly #launches = new Map<number, Launch>();
  #currentLaunch: number | undefined;

  constructor(clock: Pick<LaunchClock, 'cautiousNow'>) {
    this.#clock = clock;
  }

  get hasClaimedLaunch(): boolean {
    return this.#currentLaunch !== undefined;
  }

  /** Returns the number of this launch. It is chosen at the first call, so the folder must have been read by then. */
  claimLaunch(): number {
    this.#currentLaunch ??= [...this.#launches.keys()].reduce((most, launch) => Math.max(most, launch), 0) + 1;
    return this.#currentLaunch;
  }

  note({ launch, startMs, sinceLaunchMs, lengthMs }: Recording): void {
    const known = this.#launches.get(launch);
    this.#launches.set(launch, {
      startMs: Math.max(startMs - sinceLaunchMs, known?.startMs ?? Number.NEGATIVE_INFINITY),
      lengthMs: Math.max(sinceLaunchMs + lengthMs, known?.lengthMs ?? 0),
    });
  }

  /** Returns the time since the recording ended. */
  ageOf({ launch, sinceLaunchMs, lengthMs }: Recording): number {
    const now = this.#clock.cautiousNow();
    const endMs = sinceLaunchMs + lengthMs;
    if (launch === this.#currentLaunch) return now.sinceLaunchMs - endMs;
    const earlierLaunches = [...this.#launches]
      .filter(([number]) => number !== this.#currentLaunch)
      .sort(([a], [b]) => a - b);
    let startMs = Number.NEGATIVE_INFINITY;
    // This much time has passed for certain, so a file with a date in the future expires too.
    let witnessedMs = now.sinceLaunchMs - endMs;
    for (const [number, each] of earlierLaunches) {
      // A launch cannot have begun before the one before it ended.
      if (number <= launch) startMs = Math.max(startMs, each.startMs);
      if (number < launch) startMs += each.lengthMs;
      else witnessedMs += each.lengthMs;
    }
    return Math.max(now.wallMs - (startMs + endMs), witnessedMs);
  }
}
