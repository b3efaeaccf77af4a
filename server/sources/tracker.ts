import type { PipeWireClient } from '../pipewire/client.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import { Discovery, type Origin } from './discovery.ts';
import { identify } from './identity.ts';
import type { Merger } from './merger.ts';

const hostOrigin = ({ graph }: Daemon): Origin => ({
  name: 'host',
  identify(_, props) {
    const device = graph.get('Device', props['device.id']);
    const client = graph.get('Client', props['client.id']);
    return identify(props, device?.info?.props, client?.info?.props ?? client?.props);
  },
});

/** Keeps the catalogue in step with whichever daemon the client is connected to. It ends with the client. */
export class SourceTracker {
  #discovery: Discovery | undefined;
  #isReady = false;

  constructor(client: PipeWireClient, merger: Merger) {
    client.on('connected', async (daemon: Daemon) => {
      const listener = merger.open('host');
      client.once('disconnected', () => {
        this.#isReady = false;
        listener.close();
      });
      this.#discovery = new Discovery(daemon, hostOrigin(daemon), listener);
      await this.#discovery.ready;
      this.#isReady = client.daemon === daemon;
    });
  }

  /** Whether the client is connected, and the catalogue has every source that existed when it connected. */
  get isReady(): boolean {
    return this.#isReady;
  }

  async settled(): Promise<void> {
    await this.#discovery?.ready;
  }
}
