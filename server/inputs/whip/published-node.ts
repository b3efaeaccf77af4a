import type { ProducerSettings } from '../../engine/producers/messages.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import { PUBLISHED } from '../../sources/identity.ts';
import { NodeThread, type NodeThreadListener } from '../node-thread.ts';

/** About a second of either medium. */
const MAX_BACKLOG = 50;

export const nodeNamesOf = (name: string) => ({ camera: `published-${name}`, microphone: `published-${name}.sound` });

/** A published camera or microphone, as the main thread has it: its worker, with a bound on what waits for it. */
export class PublishedNode<Command, Report = never> {
  readonly #thread: NodeThread<ProducerSettings, Command, Report>;
  #backlog: Int32Array = new Int32Array();

  constructor(
    client: PipeWireClient,
    kind: 'camera' | 'microphone',
    name: string,
    settings: object,
    listener: NodeThreadListener<Report>,
  ) {
    const properties = {
      [PUBLISHED]: 'true',
      'node.name': nodeNamesOf(name)[kind],
      'node.description': name,
      'device.bus-path': `pipeglass-published-${name}`, // makes the two one device, so they are paired
      'priority.session': '0', // so that it does not displace the desktop's default device
      'session.suspend-timeout-seconds': '0', // WirePlumber 0.4.13 can crash when that timer outlives the node
    };
    const settingsFor = (socket: string) => {
      this.#backlog = new Int32Array(new SharedArrayBuffer(4));
      return { ...settings, socket, properties, backlog: this.#backlog };
    };
    this.#thread = new NodeThread(
      client,
      new URL(`../../engine/producers/${kind}-worker.js`, import.meta.url),
      settingsFor,
      listener,
    );
  }

  /** False if the command is dropped, because the worker is not there or is too far behind. */
  send(command: Command): boolean {
    if (this.#backlog.length === 0 || Atomics.load(this.#backlog, 0) >= MAX_BACKLOG) return false;
    Atomics.add(this.#backlog, 0, 1);
    return this.#thread.send(command);
  }

  close(): Promise<void> {
    return this.#thread.close();
  }
}
