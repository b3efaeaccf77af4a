import { Resampler } from '../../../native/resampler.ts';
import { SOUND } from '../../codecs/sound.ts';
import { positionAt } from '../audio/timeline.ts';

const { rate, channels } = SOUND;
const framesIn = (ms: number) => (rate * ms) / 1000;
/** Sound that is further from its time than this is moved there at once. Less is worked off by stretching. */
const JUMP_FRAMES = framesIn(25);
/** An error is worked off over this time, and by at most this share. */
const CORRECTION = { frames: rate, most: 0.01 };
/**
 * The graph's cycles are evenly spaced, but we wake for each a little late. So each read moves the estimate of the time
 * by only this share of its error, unless that is more than a pause explains.
 */
const READ_TIME = { gain: 0.02, jumpFrames: framesIn(60) };
const CAPACITY_FRAMES = 2 * rate;

/**
 * Holds a publisher's sound until its time has come. Positions count samples on the monotonic clock. Stretching makes up
 * for the drift between the publisher's clock and ours.
 */
export class PlayoutBuffer {
  readonly #resampler = new Resampler(rate);
  readonly #samples = new Float32Array(CAPACITY_FRAMES * channels);
  #frames = 0;
  /** The position at which the first of `#samples` will be played. */
  #start = 0;

  /** Adds sound whose first sample is to be played at that time. */
  write(samples: Float32Array, playAtUs: number, nowUs: number): void {
    // While nobody reads, sound whose time has passed is dropped. A listener who comes later must not hear it.
    const unread = Math.round(positionAt(nowUs) - this.#start);
    if (unread > CAPACITY_FRAMES / 4) this.#skip(unread);

    let earliness = Math.round(positionAt(playAtUs) - this.#start) - this.#frames;
    let fresh = samples;
    if (Math.abs(earliness) > JUMP_FRAMES || this.#frames === 0) {
      const end = Math.min(this.#frames + earliness, CAPACITY_FRAMES);
      if (end > this.#frames) this.#samples.fill(0, this.#frames * channels, end * channels);
      if (end < 0) fresh = samples.subarray(-end * channels);
      this.#frames = Math.max(end, 0);
      earliness = 0;
    }
    if (fresh.length === 0) return;
    const stretch = Math.min(Math.max(earliness / CORRECTION.frames, -CORRECTION.most), CORRECTION.most);
    const room = (CAPACITY_FRAMES - this.#frames) * channels;
    const stretched = this.#resampler.stretch(fresh, 1 + stretch).subarray(0, room);
    this.#samples.set(stretched, this.#frames * channels);
    this.#frames += stretched.length / channels;
  }

  /** Fills `into` with the sound that ends now, as a microphone would. It is silent where nothing has come. */
  read(into: Float32Array, nowUs: number): void {
    const wanted = into.length / channels;
    const lag = Math.round(positionAt(nowUs) - wanted - this.#start);
    if (lag > READ_TIME.jumpFrames) this.#skip(lag);
    else this.#start += lag < -READ_TIME.jumpFrames ? lag : lag * READ_TIME.gain;
    const given = Math.min(wanted, this.#frames);
    into.fill(0, given * channels).set(this.#samples.subarray(0, given * channels));
    this.#skip(wanted);
  }

  close(): void {
    this.#resampler.close();
  }

  #skip(frames: number): void {
    this.#samples.copyWithin(0, frames * channels, this.#frames * channels);
    this.#frames = Math.max(this.#frames - frames, 0);
    this.#start += frames;
  }
}
