import { closeSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { Timer } from '../base/clock.ts';
import { logUnlessRefusal } from '../base/errors.ts';
import { ThreadHang } from '../base/thread.ts';
import type { Command, Delivery, InputSettings, Producer, Report, VideoSettings } from '../engine/messages.ts';
import { isVariableRate } from '../engine/video/negotiation.ts';
import { perSecond } from '../pipewire/video-format.ts';
import type { AudioTarget, Tuning, VideoTarget } from '../sources/target.ts';
import { guardLinks } from './link-guard.ts';
import { type CaptureThread, inputFor, type Run, type RunContext, UNPLUG_MS } from './run.ts';
import { assertFeeds, explainFailure, linkDirectly, producerOf, suspendIfUnused } from './source-node.ts';

/** A link may take this long, and so may a screen's first frame. */
const START_MS = 8000;
/**
 * A camera's first frame may take this time plus this many of its intervals. Some cameras need 12 s to wake, and then
 * make a long exposure.
 */
const CAMERA_START = { ms: 25_000, intervals: 2 };

const hiddenPartsOf = ({ edits }: Tuning) => [edits?.masks, edits?.crop];

/** One attempt to capture one node's picture. It owns the worker and the link guard. */
export class VideoRun implements Run {
  readonly #context: RunContext;
  readonly #producer: Producer;
  readonly #timers: Timer[];
  #target: VideoTarget;
  #guard: { close(): void } | undefined;
  #thread: CaptureThread | undefined;
  /** The frames are known to come from the source. Until they are, nothing leaves the worker. */
  #isProven: boolean;
  #frames: 'awaited' | 'flowing' | 'stalled' = 'awaited';
  #isLinkedByUs = false;
  /**
   * The source must be suspended when this run ends. A hung worker leaves its buffers marked as busy, and a stalled
   * device stays stuck.
   */
  #mustSuspend = false;
  /** How many changes of the masks or the crop the worker has yet to confirm. Until then, its pictures may be bare. */
  #unconfirmedMasks = 0;
  #dropReason: string | undefined;
  #ending: Promise<boolean> | undefined;
  #isClosed = false;

  constructor(target: VideoTarget, context: RunContext) {
    const { node, mode } = target;
    this.#target = target;
    this.#context = context;
    this.#producer = producerOf(node);
    // A portal shows no links. If the source is a driver, the worker checks for each frame that it drives our graph,
    // which is proof enough.
    this.#isProven = !node.daemon.socketPath && this.#producer.isDriver;
    const intervalMs = mode.rate.num ? 1000 / perSecond(mode.rate) : 0;
    const frameMs = this.#producer.isCamera ? CAMERA_START.ms + CAMERA_START.intervals * intervalMs : START_MS;
    this.#timers = [
      context.clock.after(START_MS, () => this.#checkLink()),
      context.clock.after(frameMs, () => this.#checkFrame(frameMs)),
    ];
    this.#connect().catch((error) => this.#fail(error));
  }

  get isLive(): boolean {
    return this.#isProven && this.#frames === 'flowing' && !this.#ending;
  }

  /**
   * Only another node, or a user's choice of mode, takes a new run. A source that changes its own modes renegotiates by
   * itself.
   */
  follow(target: VideoTarget | AudioTarget): boolean {
    const before = this.#target;
    if (!('node' in target) || !isDeepStrictEqual(target.wantedMode, before.wantedMode)) return false;
    if (target.node.daemon !== before.node.daemon || target.node.serial !== before.node.serial) return false;
    const { tuning } = target;
    this.#target = { ...before, tuning };
    if (!this.#thread || isDeepStrictEqual(tuning, before.tuning)) return true;
    const hasNewMasks = !isDeepStrictEqual(hiddenPartsOf(tuning), hiddenPartsOf(before.tuning));
    if (hasNewMasks) this.#unconfirmedMasks++;
    this.#thread.send({ type: 'tune', tuning, hasNewMasks });
    return true;
  }

  send(command: Command): void {
    if (this.#isProven && this.#frames !== 'awaited') this.#thread?.send(command);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#end();
  }

  async #connect(): Promise<void> {
    const { node, mode } = this.#target;
    const { remote, socketPath, graph } = node.daemon;
    // A still screen that was captured a moment ago sends its picture again only if it starts afresh.
    if (isVariableRate({ mode, producer: this.#producer })) await suspendIfUnused(node, 0);
    const socket = typeof remote === 'string' ? remote : await remote();
    if (this.#ending) return typeof socket === 'number' ? closeSync(socket) : undefined;
    const input = { ...inputFor(node), socket, isLinkedByUs: this.#isLinkedByUs };
    if (socketPath) {
      this.#guard = guardLinks(graph, input, {
        onLinked: () => this.#prove(),
        onViolation: (error) => this.#fail(error),
      });
    }
    this.#startWorker(input);
    if (input.isLinkedByUs) await linkDirectly(node, input.nodeName);
  }

  #startWorker(input: InputSettings): void {
    const { node, mode, tuning } = this.#target;
    const { encoder, listener, startWorker } = this.#context;
    const producer = this.#producer;
    const driverId = !node.daemon.socketPath && producer.isDriver ? node.id : undefined;
    const settings = { ...input, mode, producer, tuning, encoder, driverId, counters: listener.counters.shared };
    this.#unconfirmedMasks = 0;
    this.#thread = startWorker<VideoSettings>('video', settings, {
      onReport: (report) => this.#onReport(report),
      onFailure: (error) => this.#onWorkerFailure(error),
    });
  }

  #onReport(report: Report): void {
    if (report.type === 'live') this.#onFrames(report);
    else if (report.type === 'stalled') this.#onStall(report.cause);
    else if (report.type === 'dropped') this.#dropReason = report.reason;
    else if (report.type === 'masked') this.#unconfirmedMasks--;
    else if (report.type !== 'input-failed') this.#deliver(report);
  }

  /** Drops the pictures that were on their way as the masks changed. The worker goes on with keyframes. */
  #deliver(delivery: Delivery): void {
    const isStale = this.#unconfirmedMasks > 0;
    if (isStale && delivery.type === 'still') this.send({ type: 'still', wish: delivery.wish });
    else if (!isStale || delivery.type !== 'frame') this.#context.listener.onDelivery(delivery);
  }

  #onFrames({ format }: Report & { type: 'live' }): void {
    const { node } = this.#target;
    this.#frames = 'flowing';
    if (this.isLive) this.#context.listener.onLive();
    if (this.#isProven || node.daemon.socketPath) return;
    assertFeeds(node, format).then(
      () => this.#prove(),
      (error) => this.#fail(error),
    );
  }

  #prove(): void {
    if (this.#isProven) return;
    this.#isProven = true;
    if (this.isLive) this.#context.listener.onLive();
  }

  #onStall(cause: string): void {
    this.#frames = 'stalled';
    this.#context.listener.onStall(cause);
  }

  /**
   * If WirePlumber does not know the camera, this tries once more with a link of our own. WirePlumber ignores a camera
   * that has a control which cannot be read, though PipeWire can capture it.
   */
  #onWorkerFailure(error: Error): void {
    const isDisowned =
      this.#producer.hardware && this.#guard && !this.#isProven && /target not found/.test(error.message);
    if (!isDisowned || this.#isLinkedByUs) {
      this.#fail(error);
      return;
    }
    this.#isLinkedByUs = true;
    this.#guard?.close();
    void this.#thread?.close();
    this.#connect().catch((cause) => this.#fail(cause));
  }

  #checkLink(): void {
    if (this.#isProven || !this.#target.node.daemon.socketPath) return;
    this.#fail(
      new Error(`nothing linked it within ${START_MS / 1000} s; is a session manager such as WirePlumber running?`),
    );
  }

  #checkFrame(waitedMs: number): void {
    if (this.#frames !== 'awaited') return;
    const why = this.#dropReason ? ` (${this.#dropReason})` : '';
    this.#fail(new Error(`it sent no usable frame within ${Math.round(waitedMs / 1000)} s${why}`));
  }

  /** Ends the run and reports why. The cause is looked into only once our stream has let go of the device. */
  #fail(error: Error): void {
    if (this.#ending) return;
    const { clock, listener } = this.#context;
    const { node, mode } = this.#target;
    this.#mustSuspend = error instanceof ThreadHang || this.#producer.isCamera;
    const grace = new Promise<void>((resolve) => clock.after(UNPLUG_MS, resolve));
    void Promise.all([this.#end(), grace])
      .then(([isFree]) => explainFailure(node, mode, error.message, isFree))
      .catch((cause) => logUnlessRefusal(node.daemon.log, cause) ?? error.message)
      .then((cause) => this.#isClosed || listener.onFailure(new Error(cause)));
  }

  /** Closes the worker. Resolves with whether the source was suspended, and so has let go of its device. */
  #end(): Promise<boolean> {
    this.#ending ??= (async () => {
      for (const timer of this.#timers) timer.close();
      this.#guard?.close();
      await this.#thread?.close();
      // No session manager suspends a camera that we linked ourselves.
      const mustSuspend = this.#mustSuspend || this.#isLinkedByUs || this.#frames === 'stalled';
      return mustSuspend && suspendIfUnused(this.#target.node);
    })();
    return this.#ending;
  }
}
