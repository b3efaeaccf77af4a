// Says when to play what a program publishes. The caller passes the time, in ms.
import type { MediaKind } from '../../codecs/codec.ts';
import { PlayoutClock, StreamClock } from '../../rtp/playout-clock.ts';

const US_HZ = 1e6;
/** Sound with no time starts this long after it has come, so that the next piece may be a little late. */
const LEAD_MS = 60;
/** A live sender is never buffered for this long. One that is further ahead is sending a recording. */
const RECORDING_MS = 560;
/** Pictures wait for a sound that has come within this time. */
const SOUND_IDLE_MS = 2000;

/**
 * Media that has times is live, and is played as a WHIP publisher's is. A picture with no time is shown at once. Sound
 * with no time follows the sound before it.
 */
export class Schedule {
  /** When all the sound that has come will have been played. */
  soundEndsAt = Number.NEGATIVE_INFINITY;

  readonly #playout = new PlayoutClock();
  readonly #clocks = { video: new StreamClock('video', US_HZ), audio: new StreamClock('audio', US_HZ) };
  readonly #opensAt: number;

  /** No sound without a time starts before `opensAt`. */
  constructor(opensAt: number) {
    this.#opensAt = opensAt;
  }

  codedPictureAt(timeUs: number, now: number): number {
    return timeUs === 0 ? now : this.#liveAt('video', timeUs, now);
  }

  /** A whole picture is large, so it waits only to keep in step with a sound. */
  wholePictureAt(timeUs: number, now: number): number {
    return now - this.#clocks.audio.heardAt < SOUND_IDLE_MS ? this.codedPictureAt(timeUs, now) : now;
  }

  soundAt(timeUs: number, lengthMs: number, now: number): number {
    const aheadMs = this.soundEndsAt - now;
    const following = aheadMs > 0 ? this.soundEndsAt : Math.max(now + LEAD_MS, this.#opensAt);
    const playAt = timeUs === 0 || aheadMs > RECORDING_MS ? following : this.#liveAt('audio', timeUs, now);
    this.soundEndsAt = playAt + lengthMs;
    return playAt;
  }

  #liveAt(kind: MediaKind, timeUs: number, now: number): number {
    const clock = this.#clocks[kind];
    // Picture and sound are stamped by one clock, so each frame is as good as a sender report.
    clock.onSenderReport({ wallMs: timeUs / 1000, timestamp: timeUs });
    clock.onArrival(timeUs, now);
    return this.#playout.playAt(clock, timeUs, now);
  }
}
