// Cuts a live stream into the segments of HLS. It does no I/O. A segment refers to its frames, so all viewers of a
// rendition share their bytes.
import { Cadence } from '../../codecs/cadence.ts';
import type { MediaFrame } from '../../codecs/frame.ts';

/** A segment's length must round to the target duration of 1 s at most. */
export const LONGEST_SEGMENT_US = 1_450_000;
/** A keyframe starts a new segment only after this long, because one can come for any other viewer at any time. */
const SHORTEST_US = { picture: 500_000, sound: 950_000 };
/** Across a gap up to this long, the timeline and the sound go on. A longer gap is cut out. */
const SMALL_GAP_US = 300_000;
/** The last picture before a gap is shown for this long. */
const LAST_FRAME_US = 40_000;
/** A segment that a discontinuity cuts shorter than this is dropped. It might have no sound at all. */
const SHORTEST_REST_US = 200_000;
/** While no picture comes, the sound for the open segment is kept, and the newest for the next one. */
const WAITING_SOUNDS = { oldest: 90, newest: 50 };

/** A segment waits this long at most for the rest of its sound, which comes a little later than the picture. */
const SOUND_WAIT_US = 250_000;

/** A frame, and its time on the stream's timeline. */
export interface Placed {
  readonly frame: MediaFrame;
  readonly startUs: number;
}

/** The segments from one discontinuity to the next, which share an initialization segment. */
export interface Period {
  readonly keyframe: MediaFrame;
  readonly format: string;
}

export interface Segment {
  readonly period: Period;
  /** The frames of the leading track, which is the picture if there is one. */
  readonly frames: readonly Placed[];
  readonly sounds: readonly Placed[];
  readonly startUs: number;
  readonly endUs: number;
}

export interface SegmenterOptions {
  leading: keyof typeof SHORTEST_US;
  /** Returns a text that changes whenever a decoder must be set up anew. */
  formatOf(keyframe: MediaFrame): string;
  onSegment(segment: Segment): void;
}

/** Its times are capture times. */
interface Open {
  readonly period: Period;
  readonly frames: Placed[];
  readonly startUs: number;
}

/** A segment that has all its pictures. Its times are capture times, from which `originUs` is taken for the timeline. */
interface Cut extends Open {
  readonly endUs: number;
  readonly originUs: number;
}

export class Segmenter {
  readonly #options: SegmenterOptions;
  readonly #cadence = new Cadence();
  #open: Open | undefined;
  readonly #cuts: Cut[] = [];
  #sounds: MediaFrame[] = [];
  /** The capture time that is time 0 on the timeline. */
  #originUs = 0;
  /** Where the last segment ends on the timeline. */
  #endUs = 0;

  constructor(options: SegmenterOptions) {
    this.#options = options;
  }

  /** Takes a frame of the sound that goes with the picture. */
  addSound(frame: MediaFrame): void {
    this.#sounds.push(frame);
    this.#releaseUpTo(frame.timeUs);
    const { oldest, newest } = WAITING_SOUNDS;
    if (this.#sounds.length > oldest + newest) this.#sounds.splice(oldest, 1);
  }

  /** Takes a frame of the leading track. */
  add(frame: MediaFrame): void {
    this.#place(frame);
    const hasSound = this.#sounds.length > 0;
    this.#releaseUpTo(hasSound ? frame.timeUs - SOUND_WAIT_US : Number.POSITIVE_INFINITY);
  }

  #place(frame: MediaFrame): void {
    const startUs = this.#cadence.timeOf(frame);
    const format = frame.keyframe ? this.#options.formatOf(frame) : undefined;
    const open = this.#open;
    const lastUs = open?.frames.at(-1)?.startUs ?? startUs;
    const isNewFormat = format !== undefined && format !== open?.period.format;
    const isBroken = frame.isAfterRestart || isNewFormat || startUs - lastUs > LONGEST_SEGMENT_US;
    if (open && !isBroken) {
      this.#extend(open, { frame, startUs });
      return;
    }
    const isSeamless =
      open !== undefined && startUs - lastUs <= SMALL_GAP_US && startUs - open.startUs <= LONGEST_SEGMENT_US;
    const endUs = isSeamless ? startUs : lastUs + LAST_FRAME_US;
    const isKept = open !== undefined && endUs - open.startUs >= SHORTEST_REST_US;
    if (isKept) this.#finish(open, endUs);
    this.#open = undefined;
    if (format === undefined) return;
    if (!isSeamless || !isKept) this.#originUs = startUs - this.#endUs;
    this.#open = { period: { keyframe: frame, format }, frames: [{ frame, startUs }], startUs };
  }

  #extend(current: Open, next: Placed): void {
    let open = current;
    // If a keyframe is late, the segment must end without one.
    const last = next.startUs - open.startUs > LONGEST_SEGMENT_US ? open.frames.pop() : undefined;
    if (last) open = this.#cut(open, last);
    const isLongEnough = next.startUs - open.startUs >= SHORTEST_US[this.#options.leading];
    if (next.frame.keyframe && isLongEnough) this.#cut(open, next);
    else open.frames.push(next);
  }

  #cut(open: Open, first: Placed): Open {
    this.#finish(open, first.startUs);
    this.#open = { period: open.period, frames: [first], startUs: first.startUs };
    return this.#open;
  }

  #finish(open: Open, endUs: number): void {
    this.#endUs = endUs - this.#originUs;
    this.#cuts.push({ ...open, endUs, originUs: this.#originUs });
  }

  /** Hands on the segments that end by that time. Sound that is in none of them belongs to a gap. */
  #releaseUpTo(timeUs: number): void {
    for (let [cut] = this.#cuts; cut && cut.endUs <= timeUs; [cut] = this.#cuts) {
      this.#cuts.shift();
      const { period, frames, startUs, endUs, originUs } = cut;
      const sounds = this.#sounds.filter((sound) => sound.timeUs >= startUs && sound.timeUs < endUs);
      this.#sounds = this.#sounds.filter((sound) => sound.timeUs >= endUs);
      this.#options.onSegment({
        period,
        frames: frames.map((each) => ({ frame: each.frame, startUs: each.startUs - originUs })),
        sounds: sounds.map((frame) => ({ frame, startUs: frame.timeUs - originUs })),
        startUs: startUs - originUs,
        endUs: endUs - originUs,
      });
    }
  }
}
