import { Cadence } from '../../codecs/cadence.ts';
import type { AudioInMp4, VideoInMp4 } from '../../codecs/codec.ts';
import { decoderConfigOf } from '../../codecs/decoder-config.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import { CODECS, type CodecName, isAudioCodec } from '../../codecs/table.ts';
import { fragment } from '../../mp4/fragment.ts';
import { initSegment } from '../../mp4/init-segment.ts';
import type { Message, Packager } from '../tcp/packager.ts';

/** A first picture is given the length of one interval, unless that is longer than this. */
const LONGEST_FIRST_US = 250_000;

/** How the segments of an MP4 stream reach its viewer. */
export interface Mp4Framing {
  /** Whether the viewer takes a new initialization segment in mid-stream. */
  readonly canChangeFormat: boolean;
  /** Returns the messages that go before an initialization segment. */
  announce(mimeType: string): Message[];
  wrap(frame: MediaFrame, segment: Uint8Array): Message;
}

/**
 * Writes live fragmented MP4. Each frame is a fragment, so a file that is cut off anywhere loses at most one. Players
 * stall on a timeline that has holes. So a frame is held until the next one says how long it lasted, and time that a
 * slow viewer skipped is cut out.
 */
export class Mp4Packager implements Packager {
  /** Media Source Extensions free only whole groups of pictures, and a player can seek only to their starts. */
  readonly keyframeEveryMs = 10_000;
  /** A player cannot go past the picture that is held, and neither can its sound. */
  readonly pictureEveryMs = 250;
  readonly #codecs: readonly CodecName[];
  readonly #framing: Mp4Framing;
  readonly #video: VideoInMp4 | undefined;
  readonly #audio: AudioInMp4 | undefined;
  readonly #held = new Map<CodecName, MediaFrame>();
  readonly #cadence = new Cadence();
  #timescales: number[] = [];
  /** The leading track's decoder config, as the last initialization segment had it. */
  #config: string | undefined;
  #sequence = 0;
  /** The capture time that is time 0 in the stream. */
  #originUs = 0;
  /** Frames from before this time belong to what was skipped. */
  #resumedUs = 0;
  #writtenUntilUs = 0;

  /** `codecs` has one entry for each track. The picture comes first, if there is one. */
  constructor(codecs: readonly CodecName[], framing: Mp4Framing) {
    this.#codecs = codecs;
    this.#framing = framing;
    for (const name of codecs) {
      const codec = CODECS[name];
      if (!('mp4' in codec)) throw new Error(`${name} cannot be stored in MP4`);
      if (codec.kind === 'video') this.#video = codec;
      else this.#audio = codec;
    }
  }

  async pack(codec: CodecName, given: MediaFrame, afterGap: boolean): Promise<Message[]> {
    const frame = isAudioCodec(codec) ? given : { ...given, timeUs: this.#cadence.timeOf(given) };
    const isLeading = codec === this.#codecs[0];
    const hasStarted = this.#config !== undefined;
    if (afterGap || (isLeading && !hasStarted)) this.#resumeAt(frame.timeUs);
    if ((this.#sequence === 0 && !isLeading) || frame.timeUs < this.#resumedUs) return [];
    if (this.#sequence === 0) this.#evenFirstPicture(codec, frame.timeUs);
    const before = this.#held.get(codec);
    this.#held.set(codec, frame);
    const messages = before ? [this.#fragment(codec, before, frame.timeUs)] : [];
    if (isLeading) messages.push(...(await this.#initIfChanged(codec, frame)));
    return messages;
  }

  /** FFmpeg takes a stream's rate from its first fragment alone, and the first picture is the likeliest to be late. */
  #evenFirstPicture(codec: CodecName, secondUs: number): void {
    const first = this.#held.get(codec);
    const { intervalUs } = this.#cadence;
    if (!first || !intervalUs || intervalUs > LONGEST_FIRST_US) return;
    const timeUs = secondUs - intervalUs;
    this.#resumeAt(timeUs);
    this.#held.set(codec, { ...first, timeUs });
  }

  /** Moves the origin, so that this time follows straight on what has been written. */
  #resumeAt(timeUs: number): void {
    this.#originUs += timeUs - this.#writtenUntilUs;
    this.#resumedUs = timeUs;
    this.#writtenUntilUs = timeUs;
    this.#held.clear();
  }

  async #initIfChanged(codec: CodecName, frame: MediaFrame): Promise<Message[]> {
    if (this.#config !== undefined && !this.#framing.canChangeFormat) return [];
    const config = JSON.stringify(decoderConfigOf(codec, frame));
    if (!config || config === this.#config) return [];
    this.#config = config;
    const video = this.#video && { codec: this.#video, keyframe: frame };
    const { bytes, mimeType, timescales } = await initSegment({ video, audio: this.#audio });
    this.#timescales = timescales;
    return [...this.#framing.announce(mimeType), this.#framing.wrap(frame, bytes)];
  }

  #fragment(codec: CodecName, frame: MediaFrame, endUs: number): Message {
    const track = this.#codecs.indexOf(codec);
    const ticksAt = (timeUs: number) => Math.round(((timeUs - this.#originUs) / 1e6) * (this.#timescales[track] ?? 0));
    const start = ticksAt(frame.timeUs);
    const duration = Math.max(ticksAt(endUs) - start, 1);
    const data = this.#video && !isAudioCodec(codec) ? this.#video.mp4.toSample(frame.data) : [frame.data];
    this.#writtenUntilUs = Math.max(this.#writtenUntilUs, endUs);
    this.#sequence++;
    const run = { trackId: track + 1, start, samples: [{ duration, keyframe: frame.keyframe, data }] };
    return this.#framing.wrap(frame, Buffer.concat(fragment(this.#sequence, [run])));
  }
}
