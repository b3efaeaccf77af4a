import { closeSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { whenGraph } from '../graph/lookup.ts';
import { sendCommand } from '../graph/params.ts';
import type { AudioTarget, VideoTarget } from '../sources/catalogue.ts';
import { Hang } from '../thread.ts';
import { guardLinks } from './link-guard.ts';
import type { Command, EncoderChoice, Report, VideoSettings, WorkerSettings } from './messages.ts';
import { type CaptureThread, inputFor, type Run, type RunListener, startWorker } from './run.ts';

/** USB cameras can take a few seconds to deliver their first frame. */
const START_TIMEOUT_MS = 8000;
const UNLINK_WAIT_MS = 500;

/** One attempt to capture one node's picture. Owns the worker and the guard on its links. */
export class VideoRun implements Run {
  readonly #target: VideoTarget;
  readonly #listener: RunListener;
  readonly #guard: { close(): void };
  readonly #startTimer = setTimeout(() => this.#timeOut(), START_TIMEOUT_MS);
  readonly #waitingFor = new Set(['link', 'frame']);
  #thread: CaptureThread | undefined;
  #isClosed = false;
  #hasHung = false;
  #dropReason: string | undefined;

  constructor(target: VideoTarget, encoder: EncoderChoice, listener: RunListener) {
    const { node, mode, bitrate } = target;
    this.#target = target;
    this.#listener = listener;
    const input = inputFor(node);
    this.#guard = guardLinks(node.daemon.graph, input, {
      onLinked: () => this.#arrived('link'),
      onViolation: listener.onFailure,
    });
    const { remote, socketPath } = node.daemon;
    // A portal shows no links, so the worker checks whose frames it gets.
    const driverId = socketPath ? undefined : node.id;
    if (!socketPath) this.#waitingFor.delete('link');
    const settings = { ...input, mode, bitrate, encoder, driverId, isV4l2: node.props['device.api'] === 'v4l2' };
    if (typeof remote === 'string') this.#start({ ...settings, socket: remote });
    else {
      remote().then(
        (socket) => (this.#isClosed ? closeSync(socket) : this.#start({ ...settings, socket })),
        (error) => this.#isClosed || listener.onFailure(error),
      );
    }
  }

  /** The right node is linked and has sent a frame. Nothing from an unchecked link leaves the worker. */
  get isLive(): boolean {
    return this.#waitingFor.size === 0;
  }

  /** A source that changes its own modes renegotiates by itself. Only a user's choice takes a new run. */
  follow(target: VideoTarget | AudioTarget): boolean {
    const { node, wantedMode, bitrate } = this.#target;
    const isSame =
      'node' in target &&
      target.node.daemon === node.daemon &&
      target.node.serial === node.serial &&
      target.bitrate === bitrate;
    return isSame && isDeepStrictEqual(target.wantedMode, wantedMode);
  }

  send(command: Command): void {
    if (this.isLive) this.#thread?.send(command);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#startTimer);
    this.#guard.close();
    await this.#thread?.close();
    if (this.#hasHung) await this.#renewBuffers();
  }

  #start(settings: Omit<VideoSettings, keyof WorkerSettings>): void {
    const withCounters = { ...settings, counters: this.#listener.counters.shared };
    this.#thread = startWorker<VideoSettings>('video', withCounters, {
      onReport: (report) => this.#onReport(report),
      onFailure: (error) => {
        this.#hasHung = error instanceof Hang;
        this.#listener.onFailure(error);
      },
    });
  }

  /** The buffers that a hung worker held stay marked as busy, which starves the source until it makes new ones. */
  async #renewBuffers(): Promise<void> {
    const { id, serial, daemon } = this.#target.node;
    const { graph } = daemon;
    const isUnused = () => graph.all('Link').every(({ props }) => Number(props['link.output.node']) !== id);
    if (await whenGraph(graph, isUnused, UNLINK_WAIT_MS)) await sendCommand(graph, serial, 'Suspend').catch(() => {});
  }

  #onReport(report: Report): void {
    if (report.type === 'live') this.#arrived('frame');
    else if (report.type === 'dropped') this.#dropReason = report.reason;
    else if (report.type !== 'input-failed') this.#listener.onDelivery(report);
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
