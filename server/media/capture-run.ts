import { randomUUID } from 'node:crypto';
import type { Target } from '../sources/catalogue.ts';
import { Thread } from '../thread.ts';
import { guardLinks } from './link-guard.ts';
import type { CaptureSettings, Command, Report } from './messages.ts';

/** USB cameras can take a few seconds to deliver their first frame. */
const START_TIMEOUT_MS = 8000;

export interface RunListener {
  /** The right node is linked and has sent a frame: commands are answered from now on. */
  onLive(): void;
  onOutput(report: Extract<Report, { type: 'frame' | 'picture' }>): void;
  onFailure(error: Error): void;
}

/** One attempt to capture one node. Owns the worker and the guard on its links. */
export class CaptureRun {
  readonly #listener: RunListener;
  readonly #backlog = new Int32Array(new SharedArrayBuffer(4));
  readonly #thread: Thread<CaptureSettings, Command, Report>;
  readonly #guard: { close(): void };
  readonly #startTimer = setTimeout(() => this.#timeOut(), START_TIMEOUT_MS);
  readonly #waitingFor = new Set(['link', 'frame']);
  #dropReason: string | undefined;

  constructor({ node, mode }: Target, listener: RunListener) {
    this.#listener = listener;
    const settings: CaptureSettings = {
      socketPath: node.daemon.socketPath,
      nodeName: `pipeglass.capture.${randomUUID()}`,
      targetSerial: node.serial,
      mode,
      isV4l2: node.props['device.api'] === 'v4l2',
      backlog: this.#backlog,
    };
    this.#guard = guardLinks(node.daemon.graph, settings, {
      onLinked: () => this.#arrived('link'),
      onViolation: listener.onFailure,
    });
    this.#thread = new Thread(new URL('./worker/main.js', import.meta.url), settings, {
      onReport: (report) => this.#onReport(report),
      onFailure: listener.onFailure,
    });
  }

  get isLive(): boolean {
    return this.#waitingFor.size === 0;
  }

  /** Ignored until the run is live, so that nothing from an unchecked link leaves the worker. */
  send(command: Command): void {
    if (this.isLive) this.#thread.send(command);
  }

  close(): Promise<void> {
    clearTimeout(this.#startTimer);
    this.#guard.close();
    return this.#thread.close();
  }

  #onReport(report: Report): void {
    if (report.type === 'frame') Atomics.sub(this.#backlog, 0, 1);
    if (report.type === 'live') this.#arrived('frame');
    else if (report.type === 'dropped') this.#dropReason = report.reason;
    else this.#listener.onOutput(report);
  }

  #arrived(what: 'link' | 'frame'): void {
    if (!this.#waitingFor.delete(what) || !this.isLive) return;
    clearTimeout(this.#startTimer);
    this.#listener.onLive();
  }

  #timeOut(): void {
    const within = `within ${START_TIMEOUT_MS / 1000} s`;
    const cause = this.#waitingFor.has('link')
      ? `nothing linked it ${within}; is a session manager such as WirePlumber running?`
      : `it sent no usable frame ${within}${this.#dropReason ? ` (${this.#dropReason})` : ''}`;
    this.#listener.onFailure(new Error(cause));
  }
}
