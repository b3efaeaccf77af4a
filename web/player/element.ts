// The `<pipeglass-player src token>` element. docs/web-apps.md describes it.
import type { Counters, PipeglassPlayer, Status, TransportName } from './api.ts';
import { logCause } from './log-cause.ts';
import { Playback, TRANSPORTS } from './playback.ts';
import { View } from './view.ts';

/**
 * A hidden player keeps playing for this long, so that scrolling past it or a glance at another tab costs no reconnect.
 */
const HIDDEN_GRACE_MS = 1000;
/** The dashboard's snippets have this word where the token goes. */
const PLACEHOLDER = 'TOKEN';

/** On a server that renders pages there is no DOM. The script then defines nothing. */
const hasDom = typeof customElements !== 'undefined';
const Base = hasDom ? HTMLElement : (Object as unknown as typeof HTMLElement);

class PlayerElement extends Base implements Omit<PipeglassPlayer, 'addEventListener' | 'removeEventListener'> {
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
  #token = '';

  get src(): string {
    return this.getAttribute('src') ?? '';
  }

  set src(src: string | null | undefined) {
    if (src) this.setAttribute('src', src);
    else this.removeAttribute('src');
  }

  get token(): string {
    return this.#token;
  }

  set token(given: string | null | undefined) {
    const before = this.#token;
    const playback = this.#playback;
    this.#token = given ?? '';
    if (this.#token === before) return;
    const isStreaming = this.#status.state === 'playing' || this.#status.state === 'stalled';
    if (!before || !given || !playback || !isStreaming) {
      this.reload();
      return;
    }
    void playback
      .renew(given)
      .catch(logCause('the stream was not renewed'))
      .then((hasMoved) => hasMoved || this.#playback !== playback || this.reload());
  }

  get status(): Status {
    return this.#status;
  }

  get video(): HTMLVideoElement {
    return this.#view.video;
  }

  async counters(): Promise<Counters | undefined> {
    return this.#playback?.counters?.();
  }

  reload(): void {
    this.#stop();
    // The microtask runs once all the attributes that change together have changed.
    queueMicrotask(this.#follow);
  }

  connectedCallback(): void {
    this.#takeEarlyProperties();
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
    if (name === 'controls') this.#setStatus(this.#status);
    else if (name === 'token') this.token = now;
    else if (before !== now) this.reload();
  }

  /** A property that was set before this script ran lies on the element itself, where it would hide the class's. */
  #takeEarlyProperties(): void {
    for (const name of ['src', 'token'] as const) {
      if (!Object.hasOwn(this, name)) continue;
      const value = this[name];
      Reflect.deleteProperty(this, name);
      this[name] = value;
    }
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
    if (this.#token === PLACEHOLDER) {
      this.#setStatus({ state: 'denied', fault: 'missing' });
      return undefined;
    }
    return new Playback({
      video: this.video,
      src: new URL(src, document.baseURI),
      token: this.#token || undefined,
      audio: attribute('audio'),
      rendition: attribute('rendition'),
      chroma: attribute('chroma'),
      transports: names as TransportName[],
      onStatus: (status) => {
        this.#setStatus(status);
        // The player may have been hidden, or the page may have failed to get a token when it was first asked.
        if (status.state === 'denied' && status.fault === 'expired') this.#askForToken(new Date());
      },
      onExpiring: (expiresAt) => this.#askForToken(expiresAt),
      onRecording: (isRecording) => this.#view.showRecording(isRecording),
    });
  }

  #askForToken(expiresAt: Date): void {
    this.dispatchEvent(new CustomEvent('tokenexpiring', { detail: { expiresAt } }));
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

if (hasDom && !customElements.get('pipeglass-player')) customElements.define('pipeglass-player', PlayerElement);
