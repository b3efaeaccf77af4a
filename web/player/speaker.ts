import type { Attempt } from './transport.ts';

/** Sound that is further from its time than this is moved there at once. Less is worked off by the playback rate. */
const JUMP_S = 0.03;
/** An error is worked off over this time, and by at most this share. Below `ignoredS` it is left alone. */
const CORRECTION = { seconds: 2, most: 0.01, ignoredS: 0.01 };
/** Sound must be handed over this long before the browser renders it. */
const LEAD_MS = 25;

/** Returns what to add to a time of the context, to get the time of `performance.now()` at which that is heard. */
function clockOffsetMs(context: AudioContext): number {
  const { contextTime, performanceTime } = context.getOutputTimestamp();
  // Both are 0 until the first sound has left.
  if (!contextTime || !performanceTime) return performance.now() - (context.currentTime - context.baseLatency) * 1000;
  return performanceTime - contextTime * 1000;
}

/** Plays decoded sound at given times, while the `<video>` is unmuted. Times are those of `performance.now()`. */
export class Speaker {
  readonly #attempt: Attempt;
  #context: AudioContext | undefined;
  /** Where the sound that was handed over ends, on the context's clock. */
  #end = 0;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
    attempt.signal.addEventListener('abort', () => this.#context?.close());
  }

  /** How long sound takes from `play` to the ear, or undefined while none is heard. */
  get latencyMs(): number | undefined {
    if (this.#attempt.video.muted || this.#context?.state !== 'running') return undefined;
    const renderedUntil = this.#context.currentTime * 1000 + clockOffsetMs(this.#context);
    return renderedUntil - performance.now() + LEAD_MS;
  }

  /** Plays the sound so that it is heard at `playAt`. Sound whose time has passed is left out. */
  play(data: AudioData, playAt: number): void {
    const { video, signal } = this.#attempt;
    if (video.muted || signal.aborted) return;
    this.#context ??= new AudioContext({ sampleRate: data.sampleRate });
    const context = this.#context;
    if (context.state === 'suspended') return void context.resume();

    const wanted = (playAt - clockOffsetMs(context)) / 1000;
    const lateness = this.#end - wanted;
    if (lateness > JUMP_S) return;
    // Each piece follows the last without a seam, as long as that keeps it near its time.
    const follows = lateness > -JUMP_S && this.#end >= context.currentTime;
    const start = follows ? this.#end : wanted;
    if (start < context.currentTime) return;
    const change = follows && Math.abs(lateness) > CORRECTION.ignoredS ? lateness / CORRECTION.seconds : 0;
    const playbackRate = 1 + Math.min(Math.max(change, -CORRECTION.most), CORRECTION.most);

    const buffer = context.createBuffer(data.numberOfChannels, data.numberOfFrames, data.sampleRate);
    for (let planeIndex = 0; planeIndex < data.numberOfChannels; planeIndex++) {
      data.copyTo(buffer.getChannelData(planeIndex), { planeIndex, format: 'f32-planar' });
    }
    const node = new AudioBufferSourceNode(context, { buffer, playbackRate });
    node.connect(context.destination);
    node.start(start);
    this.#end = start + buffer.duration / playbackRate;
  }
}
