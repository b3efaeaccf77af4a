import { Resampler } from '../../../native/resampler.ts';
import { SOUND } from '../../codecs/sound.ts';

const { rate, channels } = SOUND;
/** An error is worked off over this time. */
const CORRECTION_FRAMES = 2 * rate;
/** Smooths the jitter of our own wake-ups, which would otherwise be heard as a waver in pitch. */
const SMOOTHING_FRAMES = 0.4 * rate;
const MAX_STRETCH = 0.02;
/** An error this large is no drift but a pause or a loss, and is jumped. */
const JUMP_FRAMES = 0.06 * rate;

const limited = (stretch: number) => Math.min(Math.max(stretch, -MAX_STRETCH), MAX_STRETCH);

/**
 * Puts one input's sound on the monotonic clock, which the pictures are on. A sound card counts by its own crystal,
 * so its samples are stretched until there are as many as that clock says. Every output can then just count them.
 */
export class ClockFollower {
  /** Where the next sample goes. */
  position = Number.NEGATIVE_INFINITY;

  readonly #resampler = new Resampler(rate);
  #lag = 0;
  /** How much slower the input's clock has proved to be. */
  #drift = 0;

  /** `now` is the position at which the last of `samples` was captured. */
  place(samples: Float32Array, now: number): { position: number; samples: Float32Array } {
    const frames = samples.length / channels;
    const lag = now - frames - this.position;
    if (Math.abs(lag) > JUMP_FRAMES) this.position = now - frames;
    else this.#lag += (lag - this.#lag) * Math.min(frames / SMOOTHING_FRAMES, 1);

    // A PI controller, critically damped.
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
