// Keeps a source playing. It picks a transport, falls back to the next, and reconnects after any failure.

import { ApiError, request, withQuery } from '../../shared/client/http.ts';
import { isAudio } from '../../shared/kinds.ts';
import type { Source } from '../../shared/sources.ts';
import type { Counters, Status, TransportName } from './api.ts';
import { ExpiryWatch } from './expiry-watch.ts';
import { hls } from './hls.ts';
import { isSameUser, newLeaseKey } from './lease.ts';
import { logCause } from './log-cause.ts';
import { mjpeg } from './mjpeg.ts';
import { mse } from './mse.ts';
import { statusOf } from './status.ts';
import type { Attempt, Transport, Wanted } from './transport.ts';
import { webcodecs } from './webcodecs.ts';
import { webrtc } from './webrtc.ts';

export const TRANSPORTS: Record<TransportName, Transport> = { webrtc, webcodecs, mse, hls, mjpeg };

const RETRY_MS = { first: 500, most: 4000 };
/**
 * How long to wait for media. A camera may be slow to start. Once a source runs, even a still picture is sent every
 * second.
 */
const PATIENCE_MS = { start: 12_000, cameraStart: 28_000, stall: 3000, answer: 5000 };
const WATCH_MS = { starting: 50, playing: 1000 };
/** While it plays, the source is read once in so many seconds, to learn whether it is being recorded. That also renews a user's lease. */
const SOURCE_SECONDS = 5;
/**
 * These statuses concern one transport, so the next is worth trying. Any other refusal would meet the next transport
 * too.
 */
const OF_ONE_TRANSPORT = [0, 400, 405, 415, 422];

export interface PlaybackOptions {
  video: HTMLVideoElement;
  src: URL;
  token: string | undefined;
  audio: string | undefined;
  rendition: string | undefined;
  chroma: string | undefined;
  transports: TransportName[];
  onStatus(status: Status): void;
  onRecording(isRecording: boolean): void;
  onExpiring(expiresAt: Date): void;
}

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export class Playback {
  /** Reads the counters. It is undefined while nothing plays. */
  counters: (() => Counters | Promise<Counters>) | undefined;

  readonly #options: PlaybackOptions;
  readonly #lease = newLeaseKey();
  #token: string | undefined;
  #expiry: ExpiryWatch | undefined;
  #attempt: AbortController | undefined;
  #retryMs = RETRY_MS.first;
  #isClosed = false;

  constructor(options: PlaybackOptions) {
    this.#options = options;
    this.#token = options.token;
    void this.#run();
  }

  /** Goes on with another token. Resolves with false if the stream could not move to it, and must be opened anew. */
  async renew(token: string): Promise<boolean> {
    const replaces = this.#token;
    this.#token = token;
    this.#expiry?.close();
    this.#expiry = undefined;
    if (!isSameUser(replaces, token)) {
      const init = {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ replaces }),
        signal: AbortSignal.timeout(PATIENCE_MS.answer),
      };
      const { renewed }: { renewed: number } = await (
        await request(this.#apiUrl('sessions/renew'), token, init)
      ).json();
      if (renewed === 0) return false;
    }
    await this.#source();
    return true;
  }

  close(): void {
    this.#isClosed = true;
    this.#expiry?.close();
    this.#attempt?.abort();
  }

  #report(status: Status): void {
    if (!this.#isClosed) this.#options.onStatus(status);
  }

  async #run(): Promise<void> {
    this.#report({ state: 'connecting' });
    while (!this.#isClosed) {
      const status = await this.#play().catch(statusOf);
      this.#report(status);
      // Asking again with a bad token would count as guessing.
      if (status.state === 'denied' || status.state === 'disconnected') return;
      await sleep(this.#retryMs * (1 - Math.random() / 4));
      this.#retryMs = Math.min(2 * this.#retryMs, RETRY_MS.most);
    }
  }

  /** Plays until that stops, and then resolves or rejects with the cause. */
  async #play(): Promise<Status> {
    const { transports } = this.#options;
    const source = await this.#source();
    // A program's source is offline between two sounds, and its stream carries on through that.
    if (!source.online && source.kind !== 'application') return { state: 'offline' };
    const hasPicture = !isAudio(source.kind);
    if (hasPicture && !source.mode) throw new Error(source.error ?? 'it offers no format');
    const wanted = { hasPicture, hasSound: this.#hasSound(source) };

    let failure: unknown = new Error('this browser has none of the transports that are allowed here');
    // HLS is seconds behind. Without a sound to carry, MJPEG does better.
    const isNeedless = (name: TransportName) => name === 'hls' && !wanted.hasSound && transports.includes('mjpeg');
    for (const name of transports.filter((each) => TRANSPORTS[each].canPlay(wanted) && !isNeedless(each))) {
      if (this.#isClosed) break;
      const { hasPlayed, error } = await this.#try(name, wanted);
      if (statusOf(error).state === 'disconnected') throw error;
      if (hasPlayed) return { state: 'connecting' };
      if (error instanceof ApiError && !OF_ONE_TRANSPORT.includes(error.status)) throw error;
      const cause = (await this.#source()).error;
      failure = cause ? new Error(cause) : error;
    }
    throw failure;
  }

  #hasSound(source: Source): boolean {
    return isAudio(source.kind) || ![null, 'none'].includes(this.#options.audio ?? source.audio);
  }

  /** Reads the source again. A stream that began without sound must connect anew to get one. */
  async #refresh({ hasSound, fail }: Attempt): Promise<void> {
    if (this.#hasSound(await this.#source()) && !hasSound) fail(new Error('it has a sound now'));
  }

  /** `src` is a source's route, so the API's other routes are one level up. */
  #apiUrl(route: string): URL {
    const { src } = this.#options;
    return withQuery(new URL(`${src.pathname.replace(/\/$/, '')}/../../${route}`, src), { lease: this.#lease });
  }

  async #source(): Promise<Source> {
    const token = this.#token;
    const url = withQuery(this.#options.src, { lease: this.#lease });
    const signal = AbortSignal.timeout(PATIENCE_MS.answer);
    const source: Source = await (await request(url, token, { signal })).json();
    if (!this.#isClosed && token && token === this.#token)
      this.#expiry ??= new ExpiryWatch(this.#apiUrl('me'), token, this.#options.onExpiring);
    if (!this.#isClosed) this.#options.onRecording(source.recording);
    // A disk that fails does not keep anything from playing.
    return source.error === source.recordingError ? { ...source, error: null } : source;
  }

  /** Whether nothing has come because the camera is still starting, which is no fault of the transport. */
  async #isWaking(counters: Playback['counters']): Promise<boolean> {
    const { kind, online, error } = await this.#source();
    return kind === 'camera' && online && !error && !(await counters?.())?.bytes;
  }

  /** Plays over one transport, and resolves when that has ended. */
  async #try(name: TransportName, wanted: Wanted): Promise<{ hasPlayed: boolean; error: unknown }> {
    const { video, src, audio, rendition, chroma } = this.#options;
    const controller = new AbortController();
    const { signal } = controller;
    this.#attempt = controller;
    const attempt: Attempt = {
      video,
      token: this.#token,
      signal,
      ...wanted,
      choices: wanted.hasPicture ? { audio, rendition } : {},
      chroma,
      url: (route, query) =>
        withQuery(new URL(`${src.pathname.replace(/\/$/, '')}/${route}`, src), { ...query, lease: this.#lease }),
      fail: (error) => controller.abort(error),
    };
    const ended = new Promise((resolve) => signal.addEventListener('abort', resolve));
    signal.addEventListener('abort', () => this.#clear());
    let hasPlayed = false;
    const onPlaying = () => {
      hasPlayed = true;
      this.#retryMs = RETRY_MS.first;
      this.#report({ state: 'playing', transport: name, ...wanted, hasSound: wanted.hasSound && name !== 'mjpeg' });
    };
    let counters: Playback['counters'];
    const giveUp = () => hasPlayed || attempt.fail(new Error('no media came'));
    const lookAgain = async () => {
      if (hasPlayed) return;
      const isWaking = await this.#isWaking(counters).catch(logCause("the source's state is unknown"));
      if (!isWaking) giveUp();
    };
    const timers = [setTimeout(lookAgain, PATIENCE_MS.start), setTimeout(giveUp, PATIENCE_MS.cameraStart)];
    TRANSPORTS[name]
      .open(attempt)
      .then((opened) => {
        counters = opened;
        return this.#watch(attempt, opened, onPlaying);
      })
      .catch(attempt.fail);
    await ended;
    for (const timer of timers) clearTimeout(timer);
    return { hasPlayed, error: signal.reason };
  }

  /** Calls `onPlaying` once media shows, and throws when it stops coming through no fault of the source. */
  async #watch(attempt: Attempt, counters: () => Counters | Promise<Counters>, onPlaying: () => void) {
    const { video, hasPicture, signal } = attempt;
    async function progress(): Promise<number> {
      const now = await counters();
      return now.progress ?? (hasPicture ? now.frames : now.bytes);
    }
    while (!signal.aborted && !(hasPicture ? video.readyState >= video.HAVE_CURRENT_DATA : await progress())) {
      await sleep(WATCH_MS.starting);
    }
    if (signal.aborted) return;
    this.counters = counters;
    onPlaying();
    let isMarked = false;
    let seconds = 0;
    for (let last = -1, silentMs = 0; !signal.aborted; await sleep(WATCH_MS.playing)) {
      if (++seconds % SOURCE_SECONDS === 0) this.#refresh(attempt).catch(logCause("the source's state is unknown"));
      const now = await progress();
      const hasMoved = now !== last;
      last = now;
      // A stream outlasts a stall of its source, so it is kept open if the source is at fault.
      const cause = hasMoved ? null : (await this.#source()).error;
      if (signal.aborted) return;
      if (cause && !isMarked) this.#report({ state: 'stalled', cause });
      if (hasMoved && isMarked) onPlaying();
      isMarked = cause !== null || (isMarked && !hasMoved);
      silentMs = hasMoved || cause ? 0 : silentMs + WATCH_MS.playing;
      if (silentMs >= PATIENCE_MS.stall) throw new Error('the stream stalled');
    }
  }

  #clear(): void {
    const { video } = this.#options;
    this.counters = undefined;
    video.removeAttribute('src');
    video.srcObject = null;
  }
}
