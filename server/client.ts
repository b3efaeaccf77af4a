// What `import … from 'pipeglass'` gives in Node, which before version 22 has no WebSocket of its own.
import { WebSocket } from 'ws';
import { type EventSocket, Pipeglass as PortableClient } from '../shared/client/client.ts';

export * from '../shared/client/index.ts';

export class Pipeglass extends PortableClient {
  protected override openSocket(url: URL): EventSocket {
    return new WebSocket(url) as EventSocket;
  }
}
