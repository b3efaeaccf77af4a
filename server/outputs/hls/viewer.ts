import { randomBytes } from 'node:crypto';
import type { Clock, Timer } from '../../base/clock.ts';
import { Refusal } from '../../base/errors.ts';
import { AAC_SAMPLES } from '../../codecs/aac.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import { SOUND } from '../../codecs/sound.ts';
import { CODECS, isAudioCodec } from '../../codecs/table.ts';
import type { Consumer } from '../../hub/consumer.ts';
import { sizeOf } from '../../mp4/boxes.ts';
import { fragment, type Run } from '../../mp4/fragment.ts';
import { type InitSegment, initSegment } from '../../mp4/init-segment.ts';
import type { StreamTrack, TrackFormat } from '../tracks.ts';
import { type Entry, initNameOf, MEDIA_PLAYLIST, multivariantPlaylist, Playlist, segmentNameOf } from './playlist.ts';
import { LONGEST_SEGMENT_US, type Period, type Placed, type Segment, Segmenter } from './segmenter.ts';

/** A player starts three seconds from the end, so segments of just under a second keep it within four of the present. */
export const HLS_FORMAT = {
  video: { codec: 'h264', profile: 'high' },
  audio: { codec: 'aac' },
  keyframes: { periodMs: 880, longestOwnMs: LONGEST_SEGMENT_US / 1000 - 50 },
  isPictureOptional: true,
} as const satisfies TrackFormat;

export const PLAYLIST_TYPE = 'application/vnd.apple.mpegurl';

/** The first playlist waits until it has this much, because some players do not try again. */
const FIRST_PLAYLIST_US = 2_500_000;
/** It is given up after this long, counted from when the sources deliver. */
const START_MS = 15_000;
/** A viewer that asks for nothing for this long is gone. */
const IDLE_MS = 15_000;
const SOUND_PACKET_US = (AAC_SAMPLES * 1e6) / SOUND.rate;

const VIDEO = CODECS[HLS_FORMAT.video.codec];
const AUDIO = CODECS[HLS_FORMAT.audio.codec];

export interface HlsFile {
  type: string;
  parts: Uint8Array[];
}

function runOf(
  placed: readonly Placed[],
  endUs: number,
  track: { id: number; timescale: number; isPicture: boolean },
): Run {
  const ticksAt = (timeUs: number) => Math.round((timeUs * track.timescale) / 1e6);
  const samples = placed.map(({ frame, startUs }, index) => ({
    duration: Math.max(ticksAt(placed[index + 1]?.startUs ?? endUs) - ticksAt(startUs), 1),
    keyframe: frame.keyframe,
    data: track.isPicture ? VIDEO.mp4.toSample(frame.data) : [frame.data],
  }));
  return { trackId: track.id, start: ticksAt(placed[0]?.startUs ?? 0), samples };
}

const bitrateOf = ({ frames, sounds, startUs, endUs }: Segment) =>
  (8e6 * sizeOf([...frames, ...sounds].map(({ frame }) => frame.data))) / (endUs - startUs);

/**
 * One viewer's HLS stream, which owns its consumer. It begins when the viewer comes, so it holds no picture from before
 * a mask was set.
 */
export class HlsViewer {
  /** This is in the URLs of the stream's files, in place of the token. It is as secret, and ends with the stream. */
  readonly id = randomBytes(16).toString('hex');
  readonly consumer: Consumer;
  /** The id of the token that opened it, whose budget its requests count towards. */
  readonly tokenId: string;

  readonly #tracks: readonly StreamTrack[];
  readonly #clock: Clock;
  readonly #hasPicture: boolean;
  readonly #playlist = new Playlist();
  readonly #inits = new WeakMap<Period, Promise<InitSegment>>();
  #timer: Timer | undefined;

  constructor(consumer: Consumer, tracks: readonly StreamTrack[], clock: Clock, tokenId: string) {
    this.tokenId = tokenId;
    this.consumer = consumer;
    this.#tracks = tracks;
    this.#clock = clock;
    this.#hasPicture = tracks.some(({ spec }) => !isAudioCodec(spec.codec));
    consumer.onClose(() => this.#timer?.close());
  }

  /** Resolves with the first playlist once it can be played, or rejects with a Refusal. */
  async start(): Promise<string> {
    await this.consumer.ready();
    const { period } = await new Promise<Segment>((resolve, reject) => {
      this.consumer.onClose((cause) => reject(new Refusal('unavailable', `the stream has ended: ${cause}`)));
      this.#subscribe((segment) => segment.endUs >= FIRST_PLAYLIST_US && resolve(segment));
      this.#closeIn(START_MS, `too little came within ${START_MS / 1000} s`);
    });
    this.#stayAlive();
    const { codecStrings } = await this.#initOf(period);
    const bitrate = Math.max(...this.#playlist.entries.map(bitrateOf));
    return multivariantPlaylist({ uri: `${this.id}/${MEDIA_PLAYLIST}`, bitrate, codecStrings });
  }

  async file(name: string): Promise<HlsFile> {
    this.#stayAlive();
    if (name === MEDIA_PLAYLIST) return { type: PLAYLIST_TYPE, parts: [Buffer.from(this.#playlist.text())] };
    const entry = this.#playlist.entries.find((each) => name === segmentNameOf(each) || name === initNameOf(each));
    if (!entry) throw new Refusal('not-found', 'the stream has no such file, or has it no longer');
    const { bytes, timescales } = await this.#initOf(entry.period);
    const type = this.#hasPicture ? 'video/mp4' : 'audio/mp4';
    return { type, parts: name === initNameOf(entry) ? [bytes] : this.#write(entry, timescales) };
  }

  #subscribe(onSegment: (segment: Segment) => void): void {
    const segmenter = new Segmenter({
      leading: this.#hasPicture ? 'picture' : 'sound',
      formatOf: ({ data }) => (this.#hasPicture ? (VIDEO.rtp.describe?.(data) ?? '') : ''),
      onSegment: (segment) => {
        this.#playlist.add(segment);
        onSegment(segment);
      },
    });
    const subscribe = ({ sourceId, spec, keyframes }: StreamTrack, onFrame: (frame: MediaFrame) => void) =>
      this.consumer.subscribe(sourceId, spec, onFrame, keyframes);
    const [leading, sound] = this.#tracks;
    let hasStarted = false;
    const startLeading = () => {
      if (leading && !hasStarted) subscribe(leading, (frame) => segmenter.add(frame));
      hasStarted = true;
    };
    if (!sound) startLeading();
    // The picture starts only once sound flows, because a player waits for every track that it was told of.
    else
      subscribe(sound, (frame) => {
        segmenter.addSound(frame);
        startLeading();
      });
  }

  #initOf(period: Period): Promise<InitSegment> {
    const video = this.#hasPicture ? { codec: VIDEO, keyframe: period.keyframe } : undefined;
    const audio = this.#tracks.some(({ spec }) => isAudioCodec(spec.codec)) ? AUDIO : undefined;
    const init = this.#inits.get(period) ?? initSegment({ video, audio });
    this.#inits.set(period, init);
    return init;
  }

  #write({ sequence, frames, sounds, endUs }: Entry, timescales: number[]): Uint8Array[] {
    const soundEndUs = (sounds.at(-1)?.startUs ?? 0) + SOUND_PACKET_US;
    const runs = this.#tracks.flatMap(({ spec }, index) => {
      const placed = index === 0 ? frames : sounds;
      for (const { frame } of placed) this.consumer.sent.add(spec.codec, frame);
      const track = { id: index + 1, timescale: timescales[index] ?? 0, isPicture: !isAudioCodec(spec.codec) };
      return placed.length > 0 ? runOf(placed, index === 0 ? endUs : soundEndUs, track) : [];
    });
    return fragment(sequence + 1, runs);
  }

  #stayAlive(): void {
    this.#closeIn(IDLE_MS, 'the viewer has stopped asking');
  }

  #closeIn(delayMs: number, cause: string): void {
    this.#timer?.close();
    this.#timer = this.#clock.after(delayMs, () => this.consumer.close(cause));
  }
}
