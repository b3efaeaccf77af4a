// What the player shows: the picture, a notice, and its buttons. It is built without markup, so any CSP allows it.

import type { Status } from './api.ts';
import { logCause } from './log-cause.ts';
import { TRANSPORTS } from './playback.ts';
import css from './player.css?inline';
import { explainFault } from './token-words.ts';

const SPEAKER = 'M4 9v6h4l5 4V5L8 9z';
const ICONS = {
  muted: `${SPEAKER}M17 9l5 6m0-6l-5 6`,
  audible: `${SPEAKER}M17 8a6 6 0 0 1 0 8`,
  text: 'M5 19l7-14 7 14M8 14h8',
  floating: 'M3 5h18v14H3zM12 12h6v4h-6z',
  full: 'M4 9V4h5M20 9V4h-5M4 15v5h5M20 15v5h-5',
};
const NOTICES: Record<Exclude<Status['state'], 'playing' | 'failed' | 'denied'>, string> = {
  idle: '',
  connecting: 'Connecting…',
  offline: 'Offline. It plays again as soon as it is back.',
  stalled: 'The picture has stopped. It plays again as soon as it is back.',
  missing: 'The source is not here now. It plays as soon as it is back.',
  unreachable: 'The gateway cannot be reached. Trying again…',
  disconnected: 'An admin disconnected this player.',
};

function make<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  properties: Partial<HTMLElementTagNameMap[Name]>,
  ...children: Node[]
) {
  const element = Object.assign(document.createElement(name), properties);
  element.append(...children);
  return element;
}

function icon(d: string): SVGElement {
  const [svg, path] = ['svg', 'path'].map((name) => document.createElementNS('http://www.w3.org/2000/svg', name)) as [
    SVGElement,
    SVGElement,
  ];
  svg.setAttribute('viewBox', '0 0 24 24');
  path.setAttribute('d', d);
  svg.append(path);
  return svg;
}

const labelled = (label: string) => ({ title: label, ariaLabel: label });

function noticeFor(status: Status): string {
  if (status.state === 'playing') return '';
  if (status.state === 'denied' && status.fault === 'missing')
    return "A token is needed here: put one into the player's token attribute.";
  if (status.state === 'denied') return explainFault(status.fault, 'This link or token');
  return status.state === 'failed' ? `Cannot play: ${status.cause}` : NOTICES[status.state];
}

export class View {
  readonly video = make('video', { autoplay: true, muted: true, playsInline: true });

  readonly #notice = make('span', { role: 'status' });
  readonly #again = make('button', { className: 'loud', textContent: 'Play again' });
  readonly #cover = make('p', {}, this.#notice, this.#again);
  readonly #transport = make('span', {});
  readonly #recording = make('span', { textContent: 'Recording', hidden: true });
  readonly #sound = make('button', {});
  readonly #sharpColours = make('button', labelled('Sharp coloured text (4:4:4)'), icon(ICONS.text));
  readonly #floating = make('button', labelled('Picture in picture'), icon(ICONS.floating));
  readonly #full = make('button', labelled('Full screen'), icon(ICONS.full));
  readonly #bar = make(
    'div',
    { className: 'bar' },
    this.#transport,
    this.#sharpColours,
    this.#floating,
    this.#full,
    this.#sound,
  );
  readonly #host: HTMLElement;
  #isFloating = false;

  constructor(host: HTMLElement, onPlayAgain: () => void) {
    const root = host.attachShadow({ mode: 'open' });
    const sheet = new CSSStyleSheet();
    const { video } = this;
    this.#host = host;
    sheet.replaceSync(css);
    root.adoptedStyleSheets = [sheet];
    root.append(video, this.#recording, this.#cover, this.#bar, make('slot', {}));
    video.part.add('video');
    this.#transport.part.add('transport');
    this.#recording.part.add('recording');
    this.#again.onclick = onPlayAgain;
    this.#sound.onclick = () => {
      video.muted = !video.muted;
      video.play().catch(logCause('the video did not start'));
    };
    this.#sharpColours.onclick = () => host.setAttribute('chroma', this.#wantsFullChroma ? '420' : '444');
    this.#floating.onclick = () =>
      this.isFloating ? document.exitPictureInPicture() : video.requestPictureInPicture();
    this.#full.onclick = () => {
      if (host.matches(':fullscreen')) void document.exitFullscreen();
      else if (document.fullscreenEnabled) void host.requestFullscreen();
      // An iPhone has full screen only for a video element.
      else (video as { webkitEnterFullscreen?(): void }).webkitEnterFullscreen?.();
    };
    video.addEventListener('volumechange', () => this.#showSound());
    for (const type of ['enterpictureinpicture', 'leavepictureinpicture']) {
      video.addEventListener(type, () => {
        this.#isFloating = type.startsWith('enter');
      });
    }
    this.#showSound();
  }

  get isFloating(): boolean {
    return this.#isFloating;
  }

  /** Closes picture-in-picture. Its window shows none of our notices, and would keep the last picture. */
  stopFloating(): void {
    if (this.#isFloating) document.exitPictureInPicture().catch(logCause('picture-in-picture did not close'));
  }

  show(status: Status, hasControls: boolean): void {
    const playing = status.state === 'playing' ? status : undefined;
    if (status.state === 'denied' || status.state === 'disconnected') this.stopFloating();
    this.#cover.hidden = playing !== undefined;
    this.#again.hidden = status.state !== 'disconnected';
    this.#notice.textContent = noticeFor(status);
    this.#bar.hidden = !playing;
    if (!playing) return;
    this.#bar.classList.toggle('over-picture', playing.hasPicture);
    this.#transport.textContent = TRANSPORTS[playing.transport].label;
    this.#sound.hidden = !(hasControls && playing.hasSound);
    this.#full.hidden = !(hasControls && playing.hasPicture);
    this.#floating.hidden = this.#full.hidden || !document.pictureInPictureEnabled;
    this.#sharpColours.hidden = this.#full.hidden || !TRANSPORTS[playing.transport].hasFullChroma?.();
    this.#sharpColours.ariaPressed = String(this.#wantsFullChroma);
  }

  showRecording(isRecording: boolean): void {
    this.#recording.hidden = !isRecording;
  }

  get #wantsFullChroma(): boolean {
    return this.#host.getAttribute('chroma') === '444';
  }

  #showSound(): void {
    const { muted } = this.video;
    this.#sound.classList.toggle('loud', muted);
    this.#sound.replaceChildren(icon(muted ? ICONS.muted : ICONS.audible), muted ? 'Unmute' : 'Mute');
  }
}
