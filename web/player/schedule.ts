import { BufferDelay, TransitTimes } from '../../shared/transit.ts';

/** The schedule evens out at most this much jitter. Beyond it, being live matters more than being smooth. */
const MAX_JITTER_MS = 400;

const neededFor = ({ least, most }: TransitTimes) => Math.min(most, least + MAX_JITTER_MS);

/**
 * Says when to show a picture and when to play a sound. The gateway stamps both by one clock, so one delay keeps them in
 * step. Times are those of `performance.now()`.
 */
export class Schedule {
  readonly #transits = { picture: new TransitTimes(), sound: new TransitTimes() };
  #delay = new BufferDelay();
  #isHeard = false;

  /**
   * Notes that a frame has come, and returns its time. `soundLatencyMs` is undefined while the sound is not heard. The
   * picture then does not wait for it.
   */
  add(kind: 'picture' | 'sound', timeUs: number, soundLatencyMs: number | undefined): number {
    const now = performance.now();
    const { picture, sound } = this.#transits;
    this.#transits[kind].add(now - timeUs / 1000, now);
    const isHeard = soundLatencyMs !== undefined && !sound.isEmpty;
    if (isHeard !== this.#isHeard) this.#delay = new BufferDelay();
    this.#isHeard = isHeard;

    const needs = picture.isEmpty ? [] : [neededFor(picture)];
    if (isHeard || picture.isEmpty) needs.push(neededFor(sound) + (soundLatencyMs ?? 0));
    return timeUs / 1000 + this.#delay.follow(Math.max(...needs), now);
  }
}
