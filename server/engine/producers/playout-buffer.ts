import { Resampler } from '../../../native/resampler.ts';
import { SOUND } from '../../codecs/sound.ts';

const { rate, channels } = SOUND;
const framesIn = (ms: number) => (rate * ms) / 1000;
/**
 * The reserve is how much sound is gathered before playing begins. It grows each time that the buffer runs dry, and
 * slowly shrinks.
 */
const RESERVE = { least: framesIn(50), most: framesIn(300), growth: 1.5, halvingFrames: 60 * rate };
/**
 * Sound beyond the reserve by more than this came in a burst, and is skipped. Less is drift, and is worked off by
 * stretching.
 */
const EXCESS_FRAMES = framesIn(150);
/** The buffer aims to hold this margin even at its emptiest. A low point is forgotten over `memoryFrames`. */
const MARGIN = { frames: framesIn(30), memoryFrames: 5 * rate };
const CORRECTION_FRAMES = 5 * rate;
const MAX_STRETCH = 0.01;
const CAPACITY_FRAMES = rate;

/** Buffers a publisher's sound for the graph. It absorbs the network's jitter, and the drift between the two clocks. */
export class PlayoutBuffer {
  readonly #resampler = new Resampler(rate);
  readonly #samples = new Float32Array(CAPACITY_FRAMES * channels);
  #frames = 0;
  #reserve = RESERVE.least;
  /** By how much the recent low point was above the margin. */
  #surplus = 0;
  #isPlaying = false;
  #unreadFrames = 0;

  write(samples: Float32Array): void {
    const stretch = Math.min(Math.max(-this.#surplus / CORRECTION_FRAMES, -MAX_STRETCH), MAX_STRETCH);
    const stretched = this.#resampler.stretch(samples, 1 + stretch);
    const frames = stretched.length / channels;
    // While nobody reads, only the newest sound is kept. A listener who comes later must not hear what was said before.
    this.#unreadFrames += frames;
    const most =
      this.#unreadFrames > CAPACITY_FRAMES / 2 ? Math.max(Math.round(this.#reserve), frames) : CAPACITY_FRAMES;
    this.#skip(this.#frames + frames - most);
    this.#samples.set(stretched, this.#frames * channels);
    this.#frames += frames;
  }

  /** Fills `into` with sound, or with silence while too little has come. */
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
