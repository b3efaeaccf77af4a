import { randomBytes } from 'node:crypto';
import type { RawData, WebSocket } from 'ws';
import { DueQueue } from '../../../shared/due-queue.ts';
import { isPictureFormat, type StreamNotice } from '../../../shared/frames.ts';
import { Refusal } from '../../base/errors.ts';
import { Throttle } from '../../base/throttle.ts';
import { FrameCounts } from '../../codecs/frame.ts';
import { opusFramesIn } from '../../codecs/opus.ts';
import { PCM_FRAME_BYTES, SOUND } from '../../codecs/sound.ts';
import type { WholePicture } from '../../engine/producers/messages.ts';
import type { Sender, SenderListener, SentSound } from '../publishing/sender.ts';
import { type PublishedFrame, readPublished } from './message.ts';
import { Schedule } from './schedule.ts';

/**
 * Reading costs the thread that sends all media, so a socket is read at most this fast. That is more than RGB of 1080p30
 * takes. A small message counts as a larger one, and a quiet socket saves up for a burst.
 */
const READING = { bytesPerMs: 250_000, leastBytes: 50_000, burstMs: 100 };
/** Sound goes to its worker this early. The socket is not read while more than that has come. */
const SOUND_AHEAD_MS = 700;
/** An output's links take this long to make, and a recording's first words should be heard. */
const OUTPUT_START_MS = 500;
/** These bound what waits for its time. The sounds are what one read of the socket can hold. */
const MAX_WAITING = { pictures: 6, sounds: 4000 };
const KEYFRAME_SPACING = { firstMs: 1000, mostMs: 1000, calmMs: 0 };
const PIECE_BYTES = SOUND.packetFrames * PCM_FRAME_BYTES;
const NORMAL_CLOSES = [1000, 1001, 1005];

const msOf = (frames: number) => (1000 * frames) / SOUND.rate;

export interface SocketSenderOptions {
  webSocket: WebSocket;
  listener: SenderListener;
  takesPictures: boolean;
  playsOnOutput: boolean;
  /** Closes the socket, and tells the peer why. */
  hangUp(cause: string): void;
}

/** A program that publishes over a WebSocket. */
export class SocketSender implements Sender {
  readonly id = randomBytes(16).toString('hex');
  readonly kinds = undefined;
  readonly closed: Promise<string>;

  readonly #options: SocketSenderOptions;
  readonly #received = new FrameCounts();
  readonly #schedule: Schedule;
  readonly #pictures: DueQueue<WholePicture>;
  readonly #sounds: DueQueue<SentSound>;
  readonly #keyframes = new Throttle(KEYFRAME_SPACING, () => this.#askForKeyframe());
  #onClosed = (_cause: string) => {};
  #heardAt = performance.now();
  /** When all that has been read would have been read at the fastest rate. */
  #readUntil = 0;
  #timer: NodeJS.Timeout | undefined;
  #sendsH264 = false;
  #isClosed = false;

  constructor(options: SocketSenderOptions) {
    const { webSocket, listener, playsOnOutput } = options;
    this.#options = options;
    this.#schedule = new Schedule(performance.now() + (playsOnOutput ? OUTPUT_START_MS : 0));
    this.#pictures = new DueQueue(MAX_WAITING.pictures, listener.onWholePicture);
    this.#sounds = new DueQueue(MAX_WAITING.sounds, listener.onSound);
    this.closed = new Promise((resolve) => {
      this.#onClosed = resolve;
    });
    webSocket.on('message', (data, isBinary) => this.#onMessage(data, isBinary));
    webSocket.on('pong', () => this.#isClosed || listener.onUnchanged());
    webSocket.on('error', ({ message }) => this.close(message));
    webSocket.on('close', (code) => this.#onSocketClosed(code));
  }

  /** A sender that we keep waiting is not silent. */
  get heardAt(): number {
    return this.#options.webSocket.isPaused ? performance.now() : this.#heardAt;
  }

  get stats(): Sender['stats'] {
    return { ...this.#received, loss: 0 };
  }

  requestKeyframe(): void {
    if (this.#sendsH264) this.#keyframes.request();
  }

  onKeyframe(): void {
    this.#keyframes.satisfy();
  }

  askIfThere(): void {
    this.#options.webSocket.ping();
  }

  close(cause: string): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearTimeout(this.#timer);
    for (const part of [this.#pictures, this.#sounds, this.#keyframes]) part.close();
    this.#options.webSocket.resume();
    this.#options.hangUp(cause);
    this.#onClosed(cause);
  }

  /** A program may send its sound and close at once. All of that is still played. */
  #onSocketClosed(code: number): void {
    if (this.#isClosed) return;
    const isNormal = NORMAL_CLOSES.includes(code);
    const cause = isNormal ? 'its sender closed the connection' : 'the connection to its sender broke';
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.close(cause), Math.max(this.#schedule.soundEndsAt - performance.now(), 0));
  }

  #onMessage(data: RawData, isBinary: boolean): void {
    if (this.#isClosed) return;
    const now = performance.now();
    this.#heardAt = now;
    try {
      if (!isBinary) throw new Refusal('invalid', 'send binary messages, each a header and one frame');
      const frame = readPublished(data as Buffer);
      this.#received.add(frame.format, frame);
      this.#take(frame, now);
      this.#keepPace(frame.data.length, now);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.close(error.message);
    }
  }

  #take(frame: PublishedFrame, now: number): void {
    const { listener, takesPictures } = this.#options;
    const { format, timeUs, data } = frame;
    if (format === 'pcm' || format === 'opus') {
      this.#takeSound(format, frame, now);
    } else if (!takesPictures) {
      throw new Refusal('forbidden', 'a picture needs a token with the scope publish');
    } else if (isPictureFormat(format)) {
      this.#pictures.add({ ...frame, format }, this.#schedule.wholePictureAt(timeUs, now) - now);
    } else {
      this.#sendsH264 = true;
      const playAt = this.#schedule.codedPictureAt(timeUs, now);
      const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
      listener.onCodedPicture({ codec: format, data: bytes, followsLoss: false, playAt });
    }
  }

  /** A long piece of PCM is cut up, because the worker holds only two seconds. */
  #takeSound(format: 'pcm' | 'opus', { timeUs, data }: PublishedFrame, now: number): void {
    const frames = format === 'pcm' ? data.length / PCM_FRAME_BYTES : opusFramesIn(data);
    const startAt = this.#schedule.soundAt(timeUs, msOf(frames), now);
    const step = format === 'pcm' ? PIECE_BYTES : data.length;
    for (let at = 0; at < data.length; at += step) {
      const playAt = startAt + msOf(at / PCM_FRAME_BYTES);
      const sound = { format, packet: data.subarray(at, at + step), lostBefore: 0, playAt };
      this.#sounds.add(sound, playAt - now - SOUND_AHEAD_MS);
    }
  }

  #keepPace(bytes: number, now: number): void {
    const { webSocket } = this.#options;
    const { bytesPerMs, leastBytes, burstMs } = READING;
    this.#readUntil = Math.max(this.#readUntil, now - burstMs) + Math.max(bytes, leastBytes) / bytesPerMs;
    const waitMs = Math.max(this.#readUntil, this.#schedule.soundEndsAt - SOUND_AHEAD_MS) - now;
    if (waitMs < 1 || this.#isClosed) return;
    webSocket.pause();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => webSocket.resume(), waitMs);
  }

  /** Nothing is queued for a program that does not read. */
  #askForKeyframe(): void {
    const { webSocket } = this.#options;
    if (webSocket.bufferedAmount === 0) webSocket.send(JSON.stringify({ type: 'keyframe' } satisfies StreamNotice));
  }
}
