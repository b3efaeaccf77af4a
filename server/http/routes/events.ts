import type { WebSocket } from 'ws';
import { type GatewayEvent, TOPICS, type Topic } from '../../../shared/events.ts';
import { Type } from '../../../shared/typebox.ts';
import { SocketCount } from '../../access/socket-count.ts';
import { messageOf, Refusal } from '../../base/errors.ts';
import type { SendBudget } from '../../base/send-budget.ts';
import { withList } from '../../graph/listing.ts';
import { sizeOf } from '../../mp4/boxes.ts';
import { CLOSE_CODE, hangUp, keepAlive, sendQueueFor } from '../../outputs/websocket/connection.ts';
import { OF_STATUS } from '../middleware/auth.ts';
import { problems } from '../middleware/problems.ts';
import { ANY_TOKEN_OR_QUERY } from '../middleware/security.ts';
import type { Routes } from '../types.ts';
import { topicsOf } from './topics.ts';
import { needsUpgrade } from './upgrade.ts';

/**
 * A client is dropped when this much is unsent, beyond its largest message. It gets a fresh snapshot when it comes
 * back.
 */
const MAX_UNSENT_BYTES = 4 << 20;

const DEFAULT_TOPICS = TOPICS.filter((topic) => topic !== 'midi');
const TOPIC = `(${TOPICS.join('|')})`;
const Query = Type.Object({
  topics: Type.Optional(
    Type.String({
      pattern: `^${TOPIC}(,${TOPIC})*$`,
      description: `Any of ${TOPICS.join(',')}; if left out, all but midi that the token may have`,
    }),
  ),
});

/** An event goes to many sockets, and is encoded once. */
const encoded = new WeakMap<object, Buffer[]>();

function encode(event: GatewayEvent): Buffer[] {
  const parts = encoded.get(event) ?? [Buffer.from(JSON.stringify(event))];
  encoded.set(event, parts);
  return parts;
}

function senderTo(socket: WebSocket, budget: SendBudget): (parts: Buffer[]) => void {
  const queue = sendQueueFor(socket, budget);
  let largest = 0;
  return (parts) => {
    largest = Math.max(largest, sizeOf(parts));
    if (queue.bytes > MAX_UNSENT_BYTES + largest) socket.terminate();
    else queue.write(parts, undefined, true);
  };
}

export const eventRoutes: Routes = async (app, services) => {
  const topics = topicsOf(services);
  const sockets = new SocketCount();
  const namedIn = (query: { topics?: string }) => query.topics?.split(',') as Topic[] | undefined;

  app.route({
    method: 'GET',
    url: '/events',
    config: OF_STATUS,
    schema: {
      tags: ['Sources'],
      summary: 'WebSocket of JSON events',
      description: '`{ type: "snapshot", ... }` first, then each change. A topic has the rule of its GET route.',
      security: ANY_TOKEN_OR_QUERY,
      querystring: Query,
      response: problems('unauthenticated', 'forbidden', 'over-limit', 'unavailable'),
    },
    preHandler: async ({ query, caller }) => {
      sockets.assertRoomFor(caller.grant);
      for (const name of namedIn(query) ?? []) {
        if (!topics[name].isOpenTo(caller.grant))
          throw new Refusal('forbidden', `the token may not have the topic ${name}`);
      }
      const wantsRegistry = (namedIn(query) ?? DEFAULT_TOPICS).includes('registry');
      if (wantsRegistry && topics.registry.isOpenTo(caller.grant)) await services.registryEvents.prepare();
    },
    handler: needsUpgrade,
    wsHandler(socket, request) {
      const { grant } = request.caller;
      const end = () => hangUp(socket, messageOf(grant.ended.reason));
      if (!grant.isLive()) return end();
      try {
        socket.on('close', sockets.add(grant).close);
      } catch (error) {
        // The last place went to another socket during the upgrade.
        return hangUp(socket, messageOf(error), CLOSE_CODE.tryAgainLater);
      }
      const send = senderTo(socket, services.sendBudget);
      const wanted = [...new Set(namedIn(request.query) ?? DEFAULT_TOPICS)].filter((name) =>
        topics[name].isOpenTo(grant),
      );
      // The snapshot and the subscriptions are made in one turn, so no change falls between them.
      const subscriptions = wanted.map((name) => topics[name].subscribe(request, (event) => send(encode(event))));
      const snapshot = Object.assign({ type: 'snapshot' as const }, ...subscriptions.map((each) => each.snapshot));
      const objects = subscriptions.find((each) => each.objects)?.objects;
      send(objects ? withList('objects', objects, snapshot) : encode(snapshot));
      grant.ended.addEventListener('abort', end);
      socket.on('close', () => {
        grant.ended.removeEventListener('abort', end);
        for (const subscription of subscriptions) subscription.close();
      });
      keepAlive(socket);
    },
  });
};
