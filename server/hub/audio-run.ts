import { isDeepStrictEqual } from 'node:util';
import type { Timer } from '../base/clock.ts';
import type { AudioSettings, ChannelMix, Command } from '../engine/messages.ts';
import type { Properties } from '../pipewire/fields.ts';
import type { SourceNode } from '../sources/discovery.ts';
import type { AudioTarget, VideoTarget } from '../sources/target.ts';
import { mixFor } from './channel-mix.ts';
import { guardLinks } from './link-guard.ts';
import { type CaptureThread, inputFor, type Run, type RunContext, UNPLUG_MS } from './run.ts';
import { hasFailed, suspendIfUnused, watchForFailure } from './source-node.ts';

/** A sound mixes at most this many nodes, because each input costs a connection and a thread in libpipewire. */
const MAX_INPUTS = 32;
const RETRY_MS = { first: 100, later: 1000 };
/**
 * A second failure within this time is reported. A single one is routine: a program's stream ends, or is linked anew
 * when it moves.
 */
const REPEAT_MS = 3000;
/**
 * An input counts as recovered after it has been linked for this long, since a device fails only after it is linked.
 */
const RECOVERED_MS = 1000;
const FILTERS = { microphone: 'of a source', speakers: 'of a sink' } as const;

interface Input {
  readonly node: SourceNode;
  readonly mix: ChannelMix | undefined;
  /** The name of our stream's node. It is unset while the input waits for a retry. */
  readonly nodeName?: string;
  readonly failedAt?: number;
  close(): void;
}

function propertiesFor({ identity: { kind }, props }: SourceNode): Properties {
  if (kind === 'speakers') return { 'stream.capture.sink': 'true' };
  // A software microphone has no clock. Older PipeWire would pace it by any running driver, even a camera, so it gets
  // the system's timer.
  const hasNoClock = kind === 'microphone' && props['node.driver'] !== 'true' && !props['node.link-group'];
  return hasNoClock ? { 'node.group': 'pipewire.dummy' } : {};
}

/**
 * Runs a worker that mixes a sound's nodes as they come and go. It owns the worker, and a link guard for each input.
 */
export class AudioRun implements Run {
  readonly isLive = true;

  readonly #context: RunContext;
  readonly #thread: CaptureThread;
  /** The inputs, by the serial of their node. */
  readonly #inputs = new Map<number, Input>();
  #bitrate: number | undefined;

  constructor(target: AudioTarget, context: RunContext) {
    const { listener, startWorker } = context;
    this.#bitrate = target.bitrate;
    this.#context = context;
    this.#thread = startWorker<AudioSettings>(
      'audio',
      { bitrate: target.bitrate, counters: listener.counters.shared },
      {
        onReport: (report) => {
          if (report.type === 'frame' || report.type === 'rendition-error') listener.onDelivery(report);
          else if (report.type === 'input-failed') this.#retry(report.nodeName, report.cause);
        },
        onFailure: listener.onFailure,
      },
    );
    this.follow(target);
  }

  follow(target: VideoTarget | AudioTarget): boolean {
    if (!('nodes' in target)) return false;
    if (target.bitrate !== this.#bitrate) this.send({ type: 'tune', tuning: { bitrate: target.bitrate } });
    this.#bitrate = target.bitrate;
    const wanted = target.nodes
      .slice(0, MAX_INPUTS)
      .map((node) => ({ node, mix: mixFor(node.channels, node.identity.kind, target.channels) }));
    for (const [serial, input] of this.#inputs) {
      if (wanted.some(({ node, mix }) => node.serial === serial && isDeepStrictEqual(mix, input.mix))) continue;
      input.close();
      this.#inputs.delete(serial);
    }
    for (const input of wanted) if (!this.#inputs.has(input.node.serial)) this.#open(input);
    return true;
  }

  send(command: Command): void {
    this.#thread.send(command);
  }

  close(): Promise<void> {
    for (const input of this.#inputs.values()) input.close();
    this.#inputs.clear();
    return this.#thread.close();
  }

  #open({ node, mix, failedAt }: Pick<Input, 'node' | 'mix' | 'failedAt'>): void {
    const socket = node.daemon.socketPath;
    // Only a portal has no socket path, and no portal hands over sound.
    if (!socket) return;
    const settings = { ...inputFor(node), socket, mix, properties: propertiesFor(node) };
    const { nodeName } = settings;
    const { kind } = node.identity;
    const filters = kind === 'microphone' || kind === 'speakers' ? FILTERS[kind] : undefined;
    const { clock, listener } = this.#context;
    let recovery: Timer | undefined;
    // A node that has failed starts again only after it has been suspended.
    if (hasFailed(node)) void suspendIfUnused(node);
    const watch = watchForFailure(node, (cause) => this.#retry(nodeName, cause));
    const guard = guardLinks(
      node.daemon.graph,
      { ...settings, filters },
      {
        onLinked: () => {
          this.send({ type: 'hear', nodeName });
          recovery ??= clock.after(RECOVERED_MS, () => {
            if (hasFailed(node)) this.#retry(nodeName, 'its device has failed');
            else listener.onError(null);
          });
        },
        onViolation: ({ message }) => this.#retry(nodeName, message),
      },
    );
    const close = () => {
      guard.close();
      watch.close();
      recovery?.close();
      this.send({ type: 'close', nodeName });
    };
    this.#inputs.set(node.serial, { node, mix, failedAt, nodeName, close });
    this.send({ type: 'open', input: settings });
  }

  #retry(nodeName: string, cause: string): void {
    const input = [...this.#inputs.values()].find((each) => each.nodeName === nodeName);
    if (!input) return;
    const { clock, listener } = this.#context;
    const { node, mix, failedAt } = input;
    const now = clock.nowMs();
    const isRepeated = failedAt !== undefined && now - failedAt < REPEAT_MS;
    input.close();
    const report = isRepeated ? clock.after(UNPLUG_MS, () => listener.onError(cause)) : undefined;
    const timer = clock.after(isRepeated ? RETRY_MS.later : RETRY_MS.first, () =>
      this.#open({ node, mix, failedAt: now }),
    );
    const close = () => {
      report?.close();
      timer.close();
    };
    this.#inputs.set(node.serial, { node, mix, close });
  }
}
