import { isDeepStrictEqual } from 'node:util';
import type { Timer } from '../base/clock.ts';
import type { AudioSettings, ChannelMix, Command } from '../engine/messages.ts';
import type { Properties } from '../pipewire/fields.ts';
import type { AudioTarget, VideoTarget } from '../sources/catalogue.ts';
import type { SourceNode } from '../sources/discovery.ts';
import { mixFor } from './channel-mix.ts';
import { guardLinks } from './link-guard.ts';
import { type CaptureThread, inputFor, type Run, type RunContext, UNPLUG_MS } from './run.ts';
import { hasFailed, suspendIfUnused, watchForFailure } from './source-node.ts';

/** Each input is a connection and a thread of libpipewire's. */
const MAX_INPUTS = 32;
const RETRY_MS = { first: 100, later: 1000 };
/** One failure is routine: a program's stream ends, or is relinked when it moves. Another within this time is not. */
const REPEAT_MS = 3000;
/** A device fails only after it has been linked. An input that lasts this long has recovered. */
const RECOVERED_MS = 1000;
const FILTERS = { microphone: 'of a source', speakers: 'of a sink' } as const;

interface Input {
  readonly node: SourceNode;
  readonly mix: ChannelMix | undefined;
  /** Of our stream. Unset while a retry is awaited. */
  readonly nodeName?: string;
  readonly failedAt?: number;
  close(): void;
}

function propertiesFor({ identity: { kind }, props }: SourceNode): Properties {
  if (kind === 'speakers') return { 'stream.capture.sink': 'true' };
  // A software microphone has no clock. Older PipeWire lends it that of any running driver, even a camera's.
  const hasNoClock = kind === 'microphone' && props['node.driver'] !== 'true' && !props['node.link-group'];
  return hasNoClock ? { 'node.group': 'pipewire.dummy' } : {};
}

/** A worker that mixes a sound's nodes as they come and go. Owns the worker and a link guard for each input. */
export class AudioRun implements Run {
  readonly isLive = true;

  readonly #context: RunContext;
  readonly #thread: CaptureThread;
  /** By the serial of the node. */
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
    if (target.bitrate !== this.#bitrate) this.send({ type: 'tune', bitrate: target.bitrate });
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
    if (!socket) return; // no portal hands over sound
    const settings = { ...inputFor(node), socket, mix, properties: propertiesFor(node) };
    const { nodeName } = settings;
    const { kind } = node.identity;
    const filters = kind === 'microphone' || kind === 'speakers' ? FILTERS[kind] : undefined;
    const { clock, listener } = this.#context;
    let recovery: Timer | undefined;
    // A node that has failed starts again only from being suspended.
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
