import type { WebSocket } from 'ws';
import type { GatewayEvent } from '../../shared/events.ts';
import { SECURITY } from './auth.ts';
import type { Routes } from './types.ts';
import { keepAlive, needsUpgrade } from './websocket.ts';

/** A client that falls this far behind is dropped. It gets a fresh snapshot when it comes back. */
const MAX_UNSENT_BYTES = 4 << 20;

function send(socket: WebSocket, event: GatewayEvent): void {
  if (socket.bufferedAmount > MAX_UNSENT_BYTES) socket.terminate();
  else socket.send(JSON.stringify(event));
}

export const eventRoutes: Routes = async (app, { catalogue }) => {
  app.route({
    method: 'GET',
    url: '/events',
    schema: {
      tags: ['Sources'],
      summary: 'WebSocket of JSON events',
      description: '`{ type: "snapshot", sources }` first, then `{ type: "source.added|changed|removed", source }`.',
      security: SECURITY.tokenOrQuery,
    },
    handler: needsUpgrade,
    wsHandler(socket) {
      const forward = (event: GatewayEvent) => send(socket, event);
      forward({ type: 'snapshot', sources: catalogue.list() });
      catalogue.on('event', forward);
      socket.on('close', () => catalogue.off('event', forward));
      keepAlive(socket);
    },
  });
};
