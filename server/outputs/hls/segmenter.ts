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

export class Segmenter {
  readonly #options: SegmenterOptions;
  readonly #cadence = new Cadence();
  #open: Open | undefined;
  #sounds: MediaFrame[] = [];
  /** The capture time that is time 0 on the timeline. */
  #originUs = 0;
  /** Where the last segment ends on the timeline. */
  #endUs = 0;
  /** Sound from before this capture time belongs to a gap. */
  #resumedUs = 0;

  constructor(options: SegmenterOptions) {
    this.#options = options;
  }

  /** Takes a frame of the sound that goes with the picture. */
  addSound(frame: MediaFrame): void {
    this.#sounds.push(frame);
    const { oldest, newest } = WAITING_SOUNDS;
    if (this.#sounds.length > oldest + newest) this.#sounds.splice(oldest, 1);
  }

  /** Takes a frame of the leading track. */
  add(frame: MediaFrame): void {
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
    if (!isSeamless || !isKept) this.#resumeAt(startUs);
    this.#open = { period: { keyframe: frame, format }, frames: [{ frame, startUs }], startUs };
  }

  #resumeAt(timeUs: number): void {
    this.#originUs = timeUs - this.#endUs;
    this.#resumedUs = timeUs;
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

  /** Sound comes a little later than its picture. What has not come yet goes into the next segment. */
  #finish({ period, frames, startUs }: Open, endUs: number): void {
    const sounds = this.#sounds.filter(({ timeUs }) => timeUs >= this.#resumedUs && timeUs < endUs);
    this.#sounds = this.#sounds.filter(({ timeUs }) => timeUs >= endUs);
    const originUs = this.#originUs;
    this.#endUs = endUs - originUs;
    this.#options.onSegment({
      period,
      frames: frames.map((each) => ({ frame: each.frame, startUs: each.startUs - originUs })),
      sounds: sounds.map((frame) => ({ frame, startUs: frame.timeUs - originUs })),
      startUs: startUs - originUs,
      endUs: this.#endUs,
    });
  }
}
