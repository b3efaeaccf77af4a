import { Resampler } from '../../../native/resampler.ts';
import { SOUND } from '../../codecs/sound.ts';

const { rate, channels } = SOUND;
const framesIn = (ms: number) => (rate * ms) / 1000;
/** What is gathered before playing begins. It grows each time that the buffer runs dry, and slowly shrinks. */
const RESERVE = { least: framesIn(50), most: framesIn(300), growth: 1.5, halvingFrames: 60 * rate };
/** More than this above the reserve is no drift but a burst, and is skipped. */
const EXCESS_FRAMES = framesIn(150);
/** What the worst moments of late should leave in hand, and how long those are remembered. */
const MARGIN = { frames: framesIn(30), memoryFrames: 5 * rate };
const CORRECTION_FRAMES = 5 * rate;
const MAX_STRETCH = 0.01;
const CAPACITY_FRAMES = rate;

/** Sound between a sender's clock, with the network's jitter, and the graph's clock. No I/O. */
export class PlayoutBuffer {
  readonly #resampler = new Resampler(rate);
  readonly #samples = new Float32Array(CAPACITY_FRAMES * channels);
  #frames = 0;
  #reserve = RESERVE.least;
  /** How much more than the margin was left at the worst moment of late. */
  #surplus = 0;
  #isPlaying = false;
  #unreadFrames = 0;

  write(samples: Float32Array): void {
    const stretch = Math.min(Math.max(-this.#surplus / CORRECTION_FRAMES, -MAX_STRETCH), MAX_STRETCH);
    const stretched = this.#resampler.stretch(samples, 1 + stretch);
    const frames = stretched.length / channels;
    // What nobody was there to hear must not be played to whoever comes later.
    this.#unreadFrames += frames;
    const most =
      this.#unreadFrames > CAPACITY_FRAMES / 2 ? Math.max(Math.round(this.#reserve), frames) : CAPACITY_FRAMES;
    this.#skip(this.#frames + frames - most);
    this.#samples.set(stretched, this.#frames * channels);
    this.#frames += frames;
  }

  /** Fills `into`, with silence while too little has come. */
  read(into: Float32Array): void {
    this.#unreadFrames = 0;
    const wanted = into.length / channels;
    const surplus = this.#frames - wanted - this.#reserve;
    if (surplus > EXCESS_FRAMES) this.#skip(Math.floor(surplus));
    this.#isPlaying ||= surplus >= 0;
    const given = this.#isPlaying ? Math.min(wanted, this.#frames) : 0;
    into.fill(0, given * channels).set(this.#samples.subarray(0, given * channels));
    this.#skip(given);
    if (!this.#isPlaying) return;
    this.#isPlaying = given === wanted;
    const change = this.#frames - MARGIN.frames - this.#surplus;
    this.#surplus += change < 0 ? change : (change * wanted) / MARGIN.memoryFrames;
    const reserve = this.#reserve * (this.#isPlaying ? 0.5 ** (wanted / RESERVE.halvingFrames) : RESERVE.growth);
    this.#reserve = Math.min(Math.max(reserve, RESERVE.least), RESERVE.most);
  }

  close(): void {
    this.#resampler.close();
  }

  #skip(frames: number): void {
    if (frames <= 0) return;
    this.#samples.copyWithin(0, frames * channels, this.#frames * channels);
    this.#frames -= frames;
  }
}
