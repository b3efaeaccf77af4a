import { randomBytes } from 'node:crypto';
import { type Clock, nowUs, type Timer } from '../../base/clock.ts';
import { messageOf, Refusal } from '../../base/errors.ts';
import { everySecond } from '../../base/every-second.ts';
import { OVER_SEND_BUDGET, type SendAccount, type SendBudget } from '../../base/send-budget.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import type { Consumer } from '../../hub/consumer.ts';
import { LiveStream } from '../tcp/live-stream.ts';
import type { Message, Packager } from '../tcp/packager.ts';
import type { StreamTrack, TrackFormat } from '../tracks.ts';
import { RtpTrack } from './rtp-track.ts';

/** Recorders cut their files at keyframes, and want one at least every two seconds. */
export const RTSP_FORMAT: TrackFormat = {
  video: { codec: 'h264', profile: 'high' },
  audio: { codec: 'aac' },
  keyframes: { periodMs: 1800, longestOwnMs: 2200 },
  isPictureOptional: true,
  onLateSound: 'ends',
};

/** Each track's first frame must come within this time, counted from when the sources deliver. */
const FIRST_FRAMES_MS = 10_000;
/** Playing begins one packet of sound before the first picture, so that a recorder has sound for all of its pictures. */
const SOUND_LEAD_US = 25_000;
/** The keyframe of the SDP also starts the stream, unless PLAY comes so much later that a burst would follow it. */
const MAX_START_AGE_US = 700_000;

/** One viewer's stream over RTSP, from its DESCRIBE on. It owns its consumer. */
export class Reader {
  /** The id of the RTSP session. It has no dashes, because some clients trip on them. */
  readonly id = randomBytes(8).toString('hex');
  readonly consumer: Consumer;
  readonly tracks: readonly RtpTrack[];

  readonly #clock: Clock;
  readonly #account: SendAccount;
  readonly #played: Promise<void>;
  #onPlay = () => {};
  readonly #streams = new Map<RtpTrack, LiveStream>();
  #firstKeyframe: MediaFrame | undefined;
  /** The capture time at which playing began. Nothing older is sent. */
  #startUs = 0;
  #needsKeyframe = true;
  #reports: Timer | undefined;

  constructor(
    consumer: Consumer,
    tracks: readonly StreamTrack[],
    { clock, sendBudget }: { clock: Clock; sendBudget: SendBudget },
  ) {
    this.#account = sendBudget.open(() => consumer.close(OVER_SEND_BUDGET));
    this.consumer = consumer;
    this.tracks = tracks.map((track, index) => new RtpTrack(track, index));
    this.#clock = clock;
    this.#played = new Promise((resolve) => {
      this.#onPlay = resolve;
    });
    consumer.onClose(() => {
      this.#account.close();
      this.#reports?.close();
      for (const { route } of this.tracks) route?.close?.();
    });
  }

  get isPlaying(): boolean {
    return this.#reports !== undefined;
  }

  /** Starts the tracks, because the SDP needs the picture's parameter sets. Rejects with a Refusal if one does not come. */
  async start(): Promise<void> {
    await this.consumer.ready();
    const timer = this.#clock.after(FIRST_FRAMES_MS, () => this.consumer.close('no first frame came'));
    try {
      // The sound is the last track, and begins first.
      for (const track of this.tracks.toReversed()) await this.#startTrack(track);
    } finally {
      timer.close();
    }
  }

  sdp(): string {
    const session = ['v=0', 'o=- 0 0 IN IP4 0.0.0.0', 's=Pipeglass', 'c=IN IP4 0.0.0.0', 't=0 0', 'a=control:*'];
    const tracks = this.tracks.flatMap((track) => track.describe(this.#firstKeyframe));
    return [...session, 'a=range:npt=now-', ...tracks, ''].join('\r\n');
  }

  /** Fixes the start, and returns the header RTP-Info. live555 takes its entries in the order of the SDP. */
  prepareToPlay(base: string): string {
    const keyframeUs = this.#firstKeyframe?.timeUs ?? 0;
    this.#startUs = nowUs() - keyframeUs <= MAX_START_AGE_US ? keyframeUs - SOUND_LEAD_US : nowUs();
    return this.tracks.flatMap((track) => (track.route ? track.infoAt(base, this.#startUs) : [])).join();
  }

  /** Sends the tracks that were set up. Call it after the response to PLAY has been written. */
  play(): void {
    // FFmpeg lines its tracks up by their reports, so these come before any media.
    const report = () => {
      const timeUs = nowUs();
      for (const track of this.tracks) track.sendReport(this.id, timeUs);
    };
    report();
    this.#reports = everySecond(this.#clock, report);
    const isKeyframeOld = (this.#firstKeyframe?.timeUs ?? 0) < this.#startUs;
    for (const [track, stream] of this.#streams) {
      if (!track.route) stream.close();
      else if (track.isPicture && isKeyframeOld) stream.requestKeyframe();
    }
    this.#onPlay();
  }

  /** Resolves with the track's first frame. Its frames wait until the reader plays. */
  #startTrack(track: RtpTrack): Promise<void> {
    return new Promise((resolve, reject) => {
      this.consumer.onClose((cause) => reject(new Refusal('unavailable', `the stream has ended: ${cause}`)));
      const stream = this.#stream(track, async (_, frame) => {
        if (track.isPicture) this.#firstKeyframe ??= frame;
        resolve();
        await this.#played;
        if (frame.timeUs < this.#startUs) return [];
        return track.isPicture ? this.#packPicture(track, frame) : [[track.pack(frame)]];
      });
      this.#streams.set(track, stream);
    });
  }

  /** Each track is a stream of its own, because they start before the reader has chosen among them. */
  #stream(track: RtpTrack, pack: Packager['pack']): LiveStream {
    const write = (message: Message, onWritten: () => void) => {
      const [packets] = message;
      if (!(packets instanceof Uint8Array) || !track.route) return;
      const release = this.#account.hold([packets]);
      track.route.sendRtp(packets, () => {
        release();
        onWritten();
      });
    };
    const abort = (error: unknown) => this.consumer.close(messageOf(error));
    return new LiveStream(this.consumer, [track.source], { pack }, { write, abort });
  }

  #packPicture(track: RtpTrack, frame: MediaFrame): Message[] {
    const first = this.#firstKeyframe ?? frame;
    // Recorders keep the first SPS, and hardware decoders then fail on another size. They all connect again by themselves.
    if (frame.width !== first.width || frame.height !== first.height)
      this.consumer.close("the picture's size has changed");
    if (frame.keyframe) this.#needsKeyframe = false;
    return this.#needsKeyframe ? [] : [[track.pack(frame)]];
  }
}
