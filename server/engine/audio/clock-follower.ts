import { Resampler } from '../../../native/resampler.ts';
import { SOUND } from '../../codecs/sound.ts';

const { rate, channels } = SOUND;
/** A lag behind the clock is corrected over this time. */
const CORRECTION_FRAMES = 2 * rate;
/** The lag is averaged over this time. The jitter of our own wake-ups would otherwise be heard as a waver in pitch. */
const SMOOTHING_FRAMES = 0.4 * rate;
const MAX_STRETCH = 0.02;
/**
 * A lag this large comes from a pause or a loss, and not from drift. The position then jumps, and nothing is stretched.
 */
const JUMP_FRAMES = 0.06 * rate;

const limited = (stretch: number) => Math.min(Math.max(stretch, -MAX_STRETCH), MAX_STRETCH);

/**
 * Puts one input's sound on the monotonic clock, which the pictures are on. A sound card counts by its own crystal, so
 * its samples are stretched until there are as many as the monotonic clock says. Every output can then tell the time by
 * counting samples.
 */
export class ClockFollower {
  /** The position on the timeline at which the next sample goes. */
  position = Number.NEGATIVE_INFINITY;

  readonly #resampler = new Resampler(rate);
  #lag = 0;
  /** The share by which the input's clock has proved to be slower than ours. */
  #drift = 0;

  /**
   * Stretches the samples, and returns them with their position. `now` is the position at which the last of them was
   * captured.
   */
  place(samples: Float32Array, now: number): { position: number; samples: Float32Array } {
    const frames = samples.length / channels;
    const lag = now - frames - this.position;
    if (Math.abs(lag) > JUMP_FRAMES) this.position = now - frames;
    else this.#lag += (lag - this.#lag) * Math.min(frames / SMOOTHING_FRAMES, 1);

    // This is a proportional-integral controller. Its factor of 4 damps it critically, so the pitch does not swing.
    const correction = this.#lag / CORRECTION_FRAMES;
    this.#drift = limited(this.#drift + (correction * frames) / (4 * CORRECTION_FRAMES));
    const stretch = limited(this.#drift + correction);
    const placed = { position: this.position, samples: this.#resampler.stretch(samples, 1 + stretch) };
    this.position += placed.samples.length / channels;
    return placed;
  }

  close(): void {
    this.#resampler.close();
  }
}
