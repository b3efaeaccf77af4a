// The `<pipeglass-player src token>` element. docs/dashboard.md describes it.
import { isRenewal } from './lease.ts';
import { Playback, TRANSPORTS } from './playback.ts';
import type { Status } from './status.ts';
import type { Counters, TransportName } from './transport.ts';
import { View } from './view.ts';

/**
 * A hidden player keeps playing for this long, so that scrolling past it or a glance at another tab costs no reconnect.
 */
const HIDDEN_GRACE_MS = 1000;
/** The dashboard's snippets have this word where the token goes. */
const PLACEHOLDER = 'TOKEN';

class PipeglassPlayer extends HTMLElement {
  static readonly observedAttributes = ['src', 'token', 'audio', 'rendition', 'chroma', 'transports', 'controls'];

  #status: Status = { state: 'idle' };
  readonly #view = new View(this, () => this.reload());
  readonly #observer = new IntersectionObserver((entries) => {
    this.#isOnScreen = entries.at(-1)?.isIntersecting ?? false;
    this.#follow();
  });
  #connected: AbortController | undefined;
  #playback: Playback | undefined;
  #stopTimer: ReturnType<typeof setTimeout> | undefined;
  #isOnScreen = false;
  #hasOfferedSound = false;

  /** The player's status. Each change also fires a `status` event. */
  get status(): Status {
    return this.#status;
  }

  get video(): HTMLVideoElement {
    return this.#view.video;
  }

  /** Resolves with the stream's counters, or with undefined while nothing plays. */
  async counters(): Promise<Counters | undefined> {
    return this.#playback?.counters?.();
  }

  /** Connects again, starting with the first transport. */
  reload(): void {
    this.#stop();
    // The microtask runs once all the attributes that change together have changed.
    queueMicrotask(this.#follow);
  }

  connectedCallback(): void {
    this.#connected = new AbortController();
    const { signal } = this.#connected;
    document.addEventListener('visibilitychange', this.#follow, { signal });
    addEventListener('pagehide', () => this.#stop(), { signal });
    addEventListener('pageshow', this.#follow, { signal });
    for (const type of ['volumechange', 'leavepictureinpicture'])
      this.video.addEventListener(type, this.#follow, { signal });
    this.#observer.observe(this);
    this.#setStatus(this.#status);
  }

  disconnectedCallback(): void {
    this.#connected?.abort();
    this.#observer.disconnect();
    this.#isOnScreen = false;
    this.#view.stopFloating();
    this.#stop();
  }

  attributeChangedCallback(name: string, before: string | null, now: string | null): void {
    const canGoOn = this.#playback && !['denied', 'disconnected'].includes(this.#status.state);
    if (name === 'controls') this.#setStatus(this.#status);
    else if (name === 'token' && now && canGoOn && isRenewal(before ?? undefined, now)) this.#playback?.renew(now);
    else if (before !== now) this.reload();
  }

  /** Starts or stops playback. The player plays only while somebody can see it or hear it. */
  readonly #follow = (): void => {
    const isHeard = this.#status.state === 'playing' && this.#status.hasSound && !this.video.muted;
    const isWanted = (this.#isOnScreen && !document.hidden) || this.#view.isFloating || isHeard;
    clearTimeout(this.#stopTimer);
    if (isWanted && this.isConnected) this.#playback ??= this.#start();
    else if (this.#status.state !== 'disconnected') this.#stopTimer = setTimeout(() => this.#stop(), HIDDEN_GRACE_MS);
  };

  #start(): Playback | undefined {
    const attribute = (name: string) => this.getAttribute(name) || undefined;
    const src = attribute('src');
    const allowed = attribute('transports');
    if (!src) return undefined;
    const names = allowed?.split(/[\s,]+/).filter(Boolean) ?? Object.keys(TRANSPORTS);
    const unknown = names.find((name) => !Object.hasOwn(TRANSPORTS, name));
    if (unknown || !URL.canParse(src, document.baseURI)) {
      const cause = unknown ? `${unknown} is none of ${Object.keys(TRANSPORTS).join(', ')}` : 'src is not a URL';
      this.#setStatus({ state: 'failed', cause });
      return undefined;
    }
    if (attribute('token') === PLACEHOLDER) {
      this.#setStatus({ state: 'denied', fault: 'missing' });
      return undefined;
    }
    return new Playback({
      video: this.video,
      src: new URL(src, document.baseURI),
      token: attribute('token'),
      audio: attribute('audio'),
      rendition: attribute('rendition'),
      chroma: attribute('chroma'),
      transports: names as TransportName[],
      onStatus: (status) => this.#setStatus(status),
      onRecording: (isRecording) => this.#view.showRecording(isRecording),
    });
  }

  #stop(): void {
    clearTimeout(this.#stopTimer);
    this.#playback?.close();
    this.#playback = undefined;
    if (this.#status.state !== 'idle') this.#setStatus({ state: 'idle' });
  }

  #setStatus(status: Status): void {
    this.#status = status;
    this.#view.show(status, this.hasAttribute('controls'));
    if (status.state === 'playing') this.#offerSound(status.hasPicture);
    this.dispatchEvent(new CustomEvent('status', { detail: status }));
  }

  /**
   * Browsers start sound only after a click. A source that has only sound is unmuted at once where the browser allows
   * it.
   */
  #offerSound(hasPicture: boolean): void {
    if (!hasPicture && !this.#hasOfferedSound && navigator.userActivation?.hasBeenActive) this.video.muted = false;
    this.#hasOfferedSound = true;
    this.video.play().catch(({ name }: Error) => {
      if (name !== 'NotAllowedError' || this.video.muted) return;
      this.video.muted = true;
      this.#offerSound(hasPicture);
    });
  }
}

if (!customElements.get('pipeglass-player')) customElements.define('pipeglass-player', PipeglassPlayer);

export type { PipeglassPlayer };
