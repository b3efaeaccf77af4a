import { Type } from 'typebox';
import type { WebSocket } from 'ws';
import { type GatewayEvent, TOPICS, type Topic } from '../../shared/events.ts';
import { SECURITY } from './auth.ts';
import type { Routes } from './types.ts';
import { keepAlive, needsUpgrade } from './websocket.ts';

/** A client that falls this far behind, besides its largest message, is dropped. It gets a fresh snapshot when it comes back. */
const MAX_UNSENT_BYTES = 4 << 20;

const TOPIC = `(${TOPICS.join('|')})`;
const Query = Type.Object({
  topics: Type.Optional(
    Type.String({ pattern: `^${TOPIC}(,${TOPIC})*$`, description: `Any of ${TOPICS.join(',')}; all if left out` }),
  ),
});

function senderTo(socket: WebSocket): (event: GatewayEvent) => void {
  let largest = 0;
  return (event) => {
    const bytes = Buffer.from(JSON.stringify(event));
    largest = Math.max(largest, bytes.length);
    if (socket.bufferedAmount > MAX_UNSENT_BYTES + largest) socket.terminate();
    else socket.send(bytes, { binary: false });
  };
}

export const eventRoutes: Routes = async (app, { catalogue, registryFeed }) => {
  app.route({
    method: 'GET',
    url: '/events',
    schema: {
      tags: ['Sources'],
      summary: 'WebSocket of JSON events',
      description: '`{ type: "snapshot", sources, objects }` first, then `source.*` and `registry.*`.',
      security: SECURITY.tokenOrQuery,
      querystring: Query,
    },
    handler: needsUpgrade,
    wsHandler(socket, { query: { topics } }) {
      const wants = (topic: Topic) => topics?.split(',').includes(topic) ?? true;
      const send = senderTo(socket);
      // The snapshot and the subscriptions are made in one turn, so no change falls between them.
      send({
        type: 'snapshot',
        ...(wants('source') && { sources: catalogue.list() }),
        ...(wants('registry') && { objects: registryFeed.snapshot() }),
      });
      if (wants('source')) catalogue.on('event', send);
      if (wants('registry')) registryFeed.on('event', send);
      socket.on('close', () => {
        catalogue.off('event', send);
        registryFeed.off('event', send);
      });
      keepAlive(socket);
    },
  });
};
