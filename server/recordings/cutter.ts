// Cuts a source's frames into files, and each file into fragments. It does no I/O.
import { Cadence } from '../codecs/cadence.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { Run, Sample } from '../mp4/fragment.ts';
import type { SourceRef } from './names.ts';
import { pictureAsSample, SILENCE, SOUND_TICKS, TIMESCALE, TRACK_ID } from './tracks.ts';

/** A kill loses the fragment that is being collected, and those that wait for their sound. */
const FRAGMENT_US = 800_000;
const SOUND_WAIT_US = 600_000;
/** Across a gap this long, or of this many intervals, the last frame is held. A longer gap ends the file. */
const LONGEST_HOLD = { us: 2_000_000, intervals: 2.5 };
/** The last picture before a gap is shown for one interval, but at most for this long. */
const LAST_PICTURE_US = 100_000;
/** A file that has grown to so many times its limits gets a keyframe to end at. */
const OVERDUE = { length: 10, bytes: 2 };
const SOUND_US = (SOUND_TICKS * 1e6) / TIMESCALE.sound;
/** Sound waits only while its pictures do. This is about ten seconds of it. */
const MAX_WAITING_SOUNDS = 500;

/** What is known of a file when it begins. */
export interface FileStart {
  readonly timeUs: number;
  readonly keyframe: MediaFrame;
  readonly sound: SourceRef | undefined;
}

export interface Fragment {
  readonly file: FileStart;
  readonly runs: Run[];
  readonly bytes: number;
  readonly isLast: boolean;
}

/** A file ends at the first keyframe after it has reached either. */
export interface FileLimits {
  readonly lengthMs: number;
  readonly bytes: number;
}

export interface CutterOptions {
  hasPicture: boolean;
  limits: FileLimits;
  onFragment(fragment: Fragment): void;
}

interface File extends FileStart {
  bytes: number;
  mustEnd: boolean;
  /** Where the next sample of the paired sound goes. */
  soundTicks?: number;
}

interface Timed {
  readonly frame: MediaFrame;
  readonly timeUs: number;
}

/** A fragment that has its leading track, and waits for its sound. */
interface Cut {
  readonly file: File;
  readonly frames: readonly Timed[];
  readonly endUs: number;
  readonly isLast: boolean;
}

const soundSample = (data: Uint8Array): Sample => ({ duration: SOUND_TICKS, keyframe: true, data: [data] });

export class Cutter {
  readonly #options: CutterOptions;
  readonly #cadence = new Cadence();
  readonly #cuts: Cut[] = [];
  #file: File | undefined;
  #frames: Timed[] = [];
  #sound: SourceRef | undefined;
  #sounds: { frame: MediaFrame; of: SourceRef }[] = [];

  constructor(options: CutterOptions) {
    this.#options = options;
  }

  /** How long the source may send nothing before its file must be ended. */
  get longestHoldUs(): number {
    return Math.max(LONGEST_HOLD.us, LONGEST_HOLD.intervals * (this.#cadence.intervalUs ?? 0));
  }

  /** Whether no file has begun. */
  get isIdle(): boolean {
    return !this.#file;
  }

  /** Whether a file is waiting to begin or to end. */
  get needsKeyframe(): boolean {
    return !this.#file || this.#file.mustEnd || this.#isPast(this.#file, this.#frames.at(-1)?.timeUs ?? 0, OVERDUE);
  }

  /** Takes a frame of the leading track. */
  add(frame: MediaFrame): void {
    const timeUs = this.#cadence.timeOf(frame);
    if (timeUs - (this.#frames.at(-1)?.timeUs ?? timeUs) > this.longestHoldUs) this.endFile();
    const file = this.#file;
    const isFull = timeUs - (this.#frames[0]?.timeUs ?? timeUs) >= FRAGMENT_US;
    if (file && frame.keyframe && (file.mustEnd || this.#isPast(file, timeUs))) this.#cut(file, timeUs, true);
    else if (file && (isFull || (frame.keyframe && this.#options.hasPicture))) this.#cut(file, timeUs, false);

    if (frame.keyframe) this.#file ??= { timeUs, keyframe: frame, sound: this.#sound, bytes: 0, mustEnd: false };
    if (!this.#file) return;
    this.#file.bytes += frame.data.length;
    this.#frames.push({ frame, timeUs });
    this.#release(timeUs - SOUND_WAIT_US);
  }

  /** Takes a frame of the sound that was last named with `pairWith`. */
  addSound(frame: MediaFrame): void {
    if (!this.#sound) return;
    this.#sounds.push({ frame, of: this.#sound });
    if (this.#sounds.length > MAX_WAITING_SOUNDS) this.#sounds.shift();
    this.#release(frame.timeUs);
  }

  /** A file has the sound of one source only, because a token may reach one and not another. */
  pairWith(sound: SourceRef | undefined): void {
    this.#sound = sound;
    this.endFileSoon();
  }

  /** Begins a new file at the next keyframe, which loses nothing. */
  endFileSoon(): void {
    if (this.#file) this.#file.mustEnd = true;
  }

  /** Hands on all that has been taken. Frames are then dropped until a keyframe comes. */
  endFile(): void {
    const last = this.#frames.at(-1);
    const pictureUs = Math.min(this.#cadence.intervalUs ?? LAST_PICTURE_US, LAST_PICTURE_US);
    if (this.#file && last)
      this.#cut(this.#file, last.timeUs + (this.#options.hasPicture ? pictureUs : SOUND_US), true);
    this.#release(Number.POSITIVE_INFINITY);
  }

  #isPast(file: File, timeUs: number, times = { length: 1, bytes: 1 }): boolean {
    const { lengthMs, bytes } = this.#options.limits;
    return timeUs - file.timeUs >= times.length * lengthMs * 1000 || file.bytes >= times.bytes * bytes;
  }

  #cut(file: File, endUs: number, isLast: boolean): void {
    this.#cuts.push({ file, frames: this.#frames, endUs, isLast });
    this.#frames = [];
    if (isLast) this.#file = undefined;
  }

  /** Hands on the fragments that have all their sound, if that has come up to `timeUs`. */
  #release(timeUs: number): void {
    for (let [cut] = this.#cuts; cut && (!cut.file.sound || cut.endUs <= timeUs); [cut] = this.#cuts) {
      this.#cuts.shift();
      const runs = [this.#leadingRun(cut), this.#soundRun(cut)].filter(({ samples }) => samples.length > 0);
      const bytes = cut.frames.reduce((sum, { frame }) => sum + frame.data.length, 0);
      this.#options.onFragment({ file: cut.file, runs, bytes, isLast: cut.isLast });
    }
  }

  #leadingRun({ file, frames, endUs }: Cut): Run {
    const { hasPicture } = this.#options;
    const timescale = hasPicture ? TIMESCALE.picture : TIMESCALE.sound;
    // Times are rounded, and not durations, so that no error adds up.
    const ticksAt = (timeUs: number) => Math.round(((timeUs - file.timeUs) * timescale) / 1e6);
    const samples = frames.map(({ frame, timeUs }, index) => ({
      duration: ticksAt(frames[index + 1]?.timeUs ?? endUs) - ticksAt(timeUs),
      keyframe: frame.keyframe,
      data: hasPicture ? pictureAsSample(frame.data) : [frame.data],
    }));
    return { trackId: TRACK_ID.leading, start: ticksAt(frames[0]?.timeUs ?? endUs), samples };
  }

  /** Players go by the count of samples and not by their times, so a hole in the sound is filled with silence. */
  #soundRun({ file, endUs }: Cut): Run {
    const ticksAt = (timeUs: number) => Math.round(((timeUs - file.timeUs) * TIMESCALE.sound) / 1e6);
    const due = this.#sounds.filter(({ frame, of }) => frame.timeUs < endUs && of === file.sound);
    this.#sounds = this.#sounds.filter(({ frame }) => frame.timeUs >= endUs);
    const sounds = due.map(({ frame }) => frame).filter(({ timeUs }) => timeUs >= file.timeUs);
    const start = file.soundTicks ?? ticksAt(sounds[0]?.timeUs ?? file.timeUs) % SOUND_TICKS;
    const samples: Sample[] = [];
    const fillUpTo = (timeUs: number) => {
      const missing = Math.round((ticksAt(timeUs) - start) / SOUND_TICKS) - samples.length;
      for (let count = 0; count < missing; count++) samples.push(soundSample(SILENCE));
      return missing >= 0;
    };
    for (const { timeUs, data } of sounds) if (fillUpTo(timeUs)) samples.push(soundSample(data));
    // A track with no sample at all would keep players waiting.
    if (file.sound && file.soundTicks === undefined && samples.length === 0) samples.push(soundSample(SILENCE));
    file.soundTicks = start + samples.length * SOUND_TICKS;
    return { trackId: TRACK_ID.pairedSound, start, samples };
  }
}
