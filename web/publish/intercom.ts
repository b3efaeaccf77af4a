// Sends this browser's microphone to one output of the box, for as long as a button is held.
import { api } from '../core/api.ts';
import { newLeaseKey } from '../player/lease.ts';
import { logCause } from '../player/log-cause.ts';
import { openDevices } from './publisher.ts';
import { sendOverWhip } from './whip.ts';

/** The connection stays this long after the last word, muted, so that the next sentence need not wait for one. */
const LINGER_MS = 15_000;
const POLL_MS = 100;
const START_MS = 10_000;

export type IntercomState = { phase: 'idle' | 'connecting' | 'talking'; error?: string | undefined };

/** One connection to the box. */
interface Line {
  readonly ending: AbortController;
  track?: MediaStreamTrack | undefined;
  isLive: boolean;
}

/** Resolves once the box really plays that publication's sound. Rejects with the cause if it does not. */
async function untilPlaying(name: string, signal: AbortSignal): Promise<void> {
  for (let waitedMs = 0; waitedMs < START_MS && !signal.aborted; waitedMs += POLL_MS) {
    const publication = (await api.publications.list()).find((each) => each.name === name);
    if (publication?.isPlaying) return;
    if (publication?.error) throw new Error(publication.error);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  throw new Error('the sound did not reach the box');
}

export class Intercom {
  readonly #outputId: string;
  readonly #onState: (state: IntercomState) => void;
  #line: Line | undefined;
  #isHeld = false;
  #linger: ReturnType<typeof setTimeout> | undefined;

  constructor(outputId: string, onState: (state: IntercomState) => void) {
    this.#outputId = outputId;
    this.#onState = onState;
  }

  hold(isHeld: boolean): void {
    if (isHeld === this.#isHeld) return;
    this.#isHeld = isHeld;
    clearTimeout(this.#linger);
    if (!isHeld) this.#linger = setTimeout(() => this.close(), LINGER_MS);
    else if (!this.#line) void this.#connect();
    this.#follow();
  }

  close(): void {
    clearTimeout(this.#linger);
    this.#line?.ending.abort();
    this.#line = undefined;
    this.#isHeld = false;
  }

  #follow(): void {
    const line = this.#line;
    if (line?.track) line.track.enabled = this.#isHeld;
    const whileHeld = line?.isLive ? 'talking' : 'connecting';
    this.#onState({ phase: this.#isHeld ? whileHeld : 'idle' });
  }

  async #connect(): Promise<void> {
    const line: Line = { ending: new AbortController(), isLive: false };
    const { signal } = line.ending;
    const fail = (error: string) => {
      if (signal.aborted) return;
      this.close();
      this.#onState({ phase: 'idle', error });
    };
    this.#line = line;
    try {
      const stream = await openDevices({ audio: true });
      [line.track] = stream.getTracks();
      if (signal.aborted) return line.track?.stop();
      this.#follow();
      const name = `talk-${newLeaseKey()}`;
      signal.addEventListener('abort', () => {
        line.track?.stop();
        api.publications.end(name).catch(logCause('the talk was not ended'));
      });
      const connection = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
      const onState = () =>
        connection.connectionState === 'failed' && fail("the gateway's WebRTC port cannot be reached");
      connection.addEventListener('connectionstatechange', onState, { signal });
      const url = api.publications.whipUrl(name, { play: this.#outputId });
      await sendOverWhip(connection, stream, { url, signal, onEnded: fail });
      await untilPlaying(name, signal);
      line.isLive = true;
      if (!signal.aborted) this.#follow();
    } catch (error) {
      fail((error as Error).message);
    }
  }
}
