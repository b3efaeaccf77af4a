import type { Properties } from '../pipewire/fields.ts';
import type { AudioTarget, VideoTarget } from '../sources/catalogue.ts';
import type { SourceNode } from '../sources/discovery.ts';
import { guardLinks } from './link-guard.ts';
import type { AudioSettings, Command } from './messages.ts';
import { type CaptureThread, inputFor, type Run, type RunListener, startWorker } from './run.ts';

/** Each input is a connection and a thread of libpipewire's. */
const MAX_INPUTS = 32;
const RETRY_MS = { first: 100, later: 1000 };
/** One failure is routine: a program's stream ends, or is relinked when it moves. Another within this time is not. */
const REPEAT_MS = 3000;

interface Input {
  readonly node: SourceNode;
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

  readonly #bitrate: number | undefined;
  readonly #listener: RunListener;
  readonly #thread: CaptureThread;
  /** By the serial of the node. */
  readonly #inputs = new Map<number, Input>();

  constructor(target: AudioTarget, listener: RunListener) {
    this.#bitrate = target.bitrate;
    this.#listener = listener;
    this.#thread = startWorker<AudioSettings>(
      'audio',
      { bitrate: target.bitrate, counters: listener.counters.shared },
      {
        onReport: (report) => {
          if (report.type === 'frame') listener.onDelivery(report);
          else if (report.type === 'input-failed') this.#retry(report.nodeName, report.cause);
        },
        onFailure: listener.onFailure,
      },
    );
    this.follow(target);
  }

  follow(target: VideoTarget | AudioTarget): boolean {
    if (!('nodes' in target) || target.bitrate !== this.#bitrate) return false;
    const nodes = target.nodes.slice(0, MAX_INPUTS);
    for (const [serial, input] of this.#inputs) {
      if (nodes.some((node) => node.serial === serial)) continue;
      input.close();
      this.#inputs.delete(serial);
    }
    for (const node of nodes) if (!this.#inputs.has(node.serial)) this.#open(node);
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

  #open(node: SourceNode, failedAt?: number): void {
    const socket = node.daemon.socketPath;
    if (!socket) return; // no portal hands over sound
    const settings = { ...inputFor(node), socket };
    const { nodeName } = settings;
    const guard = guardLinks(node.daemon.graph, settings, {
      onLinked: () => {
        this.send({ type: 'hear', nodeName });
        this.#listener.onTrouble(null);
      },
      onViolation: ({ message }) => this.#retry(nodeName, message),
    });
    const close = () => {
      guard.close();
      this.send({ type: 'close', nodeName });
    };
    this.#inputs.set(node.serial, { node, failedAt, nodeName, close });
    this.send({ type: 'open', input: settings, properties: propertiesFor(node) });
  }

  #retry(nodeName: string, cause: string): void {
    const input = [...this.#inputs.values()].find((each) => each.nodeName === nodeName);
    if (!input) return;
    const { node, failedAt } = input;
    const now = performance.now();
    const isRepeated = failedAt !== undefined && now - failedAt < REPEAT_MS;
    input.close();
    if (isRepeated) this.#listener.onTrouble(cause);
    const timer = setTimeout(() => this.#open(node, now), isRepeated ? RETRY_MS.later : RETRY_MS.first);
    this.#inputs.set(node.serial, { node, close: () => clearTimeout(timer) });
  }
}
