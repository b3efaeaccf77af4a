import { workerFile } from '../../base/thread.ts';
import type { CameraSettings, ProducerReport, ProducerSettings } from '../../engine/producers/messages.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import { PUBLISHED } from '../../sources/identity.ts';
import { NodeThread, type NodeThreadListener } from '../node-thread.ts';

/** This many commands may wait for the worker, which is about a second of pictures or of sound. */
const MAX_BACKLOG = 50;

export const nodeNamesOf = (name: string) => ({ camera: `published-${name}`, microphone: `published-${name}.sound` });

/** The main thread's handle on a published camera or microphone. It owns the worker, and bounds what waits for it. */
export class PublishedNode<Command> {
  readonly #thread: NodeThread<ProducerSettings, Command, ProducerReport>;
  #backlog: Int32Array = new Int32Array();

  constructor(
    client: PipeWireClient,
    kind: 'camera' | 'microphone',
    name: string,
    settings: Partial<CameraSettings>,
    listener: NodeThreadListener<ProducerReport>,
  ) {
    const properties = {
      [PUBLISHED]: 'true',
      'node.name': nodeNamesOf(name)[kind],
      'node.description': name,
      // The camera and the microphone share this path, so they count as one device and are paired.
      'device.bus-path': `pipeglass-published-${name}`,
      // The lowest priority keeps the node from displacing the desktop's default device.
      'priority.session': '0',
      // WirePlumber 0.4.13 can crash when its timer to suspend an idle node outlives the node.
      'session.suspend-timeout-seconds': '0',
      ...settings.properties,
    };
    const settingsFor = (socket: string) => {
      this.#backlog = new Int32Array(new SharedArrayBuffer(4));
      return { ...settings, socket, properties, backlog: this.#backlog };
    };
    this.#thread = new NodeThread(client, workerFile(kind), settingsFor, listener);
  }

  /** Returns false, and drops the command, if the worker is not there or is too far behind. */
  send(command: Command): boolean {
    if (this.#backlog.length === 0 || Atomics.load(this.#backlog, 0) >= MAX_BACKLOG) return false;
    Atomics.add(this.#backlog, 0, 1);
    return this.#thread.send(command);
  }

  close(): Promise<void> {
    return this.#thread.close();
  }
}
