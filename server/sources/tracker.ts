import type { PipeWireClient } from '../pipewire/client.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import type { Catalogue } from './catalogue.ts';
import { Discovery } from './discovery.ts';

/** Keeps a catalogue in step with whichever daemon the client is connected to. It ends with the client. */
export class SourceTracker {
  #discovery: Discovery | undefined;
  #isReady = false;

  constructor(client: PipeWireClient, catalogue: Catalogue) {
    client.on('connected', async (daemon: Daemon) => {
      this.#discovery = new Discovery(daemon, catalogue);
      await this.#discovery.ready;
      this.#isReady = client.daemon === daemon;
    });
    client.on('disconnected', () => {
      this.#isReady = false;
      catalogue.lostAll();
    });
  }

  /** Connected, with every source that was there at the time in the catalogue. */
  get isReady(): boolean {
    return this.#isReady;
  }

  async settled(): Promise<void> {
    await this.#discovery?.ready;
  }
}
