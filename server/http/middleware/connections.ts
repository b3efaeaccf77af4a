// Bounds what connections and the requests on them can hold.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { descriptorLimit } from '../../../native/limits.ts';
import { Budget } from '../../base/budget.ts';
import { IdleConnections } from '../../base/idle-connections.ts';

declare module 'fastify' {
  interface FastifyInstance {
    connections: Connections;
  }
}

const MAX_IDLE = { count: 1024, shareOfDescriptors: 1 / 4 };
/** Beside its streams, a token may have this many requests and sockets open. */
const MAX_OF_A_TOKEN = { besideStreams: 512, shareOfDescriptors: 1 / 2 };
/** This many requests may wait behind each other on one connection. */
const MAX_PIPELINED = 64;

/** Node has no public way from a TLS socket to the one that it was made of. */
const plainSocketOf = (socket: Socket & { _parent?: Socket | null }) => socket._parent ?? socket;

/**
 * A connection counts as idle unless it carries a request that has shown its right. So strangers, and tokens that keep
 * connections for later, displace only each other.
 */
export class Connections {
  readonly #idle = new IdleConnections('idle_http_connections', () =>
    Math.min(MAX_IDLE.count, Math.floor(descriptorLimit() * MAX_IDLE.shareOfDescriptors)),
  );
  readonly #byToken = new Map<string, number>();
  readonly #ofTokens: Budget;
  readonly #pipelined = new WeakMap<Socket, number>();

  constructor(app: FastifyInstance, maxViewers: number) {
    const { besideStreams, shareOfDescriptors } = MAX_OF_A_TOKEN;
    this.#ofTokens = new Budget('token_requests', {
      limit: () => Math.min(maxViewers + besideStreams, Math.floor(descriptorLimit() * shareOfDescriptors)),
      used: () => Math.max(0, ...this.#byToken.values()),
    });
    app.server.on('connection', (socket: Socket) => this.#idle.add(socket));
    app.addHook('onRequest', async (request, reply) => {
      // A connection that was reset has no address, and nobody to answer.
      if (request.socket.remoteAddress !== undefined && (await this.#awaitTurn(request, reply))) return;
      reply.hijack();
      request.socket.destroy();
    });
  }

  /** Counts a request for its holder, until it has been answered. Throws a Refusal if that holder has too many. */
  admit({ socket }: FastifyRequest, { raw: response }: FastifyReply, holderId: string): void {
    const limit = this.#ofTokens.limit();
    if ((this.#byToken.get(holderId) ?? 0) >= limit) {
      throw this.#ofTokens.refusal(
        `this token has ${limit} requests and sockets open, which is its limit`,
        'over-limit',
      );
    }
    if (socket.destroyed) return;
    const plain = plainSocketOf(socket);
    const release = () => {
      socket.off('close', release);
      response.off('finish', release);
      this.#count(holderId, -1);
      this.#idle.add(plain);
    };
    this.#count(holderId, 1);
    this.#idle.admit(plain);
    socket.on('close', release);
    response.on('finish', release);
  }

  #count(holderId: string, step: 1 | -1): void {
    const count = (this.#byToken.get(holderId) ?? 0) + step;
    if (count > 0) this.#byToken.set(holderId, count);
    else this.#byToken.delete(holderId);
  }

  /**
   * Node would start on all the requests that a client sends at once, and hold their answers. Here each waits until those
   * before it have been answered. Resolves with false if too many wait.
   */
  async #awaitTurn({ socket }: FastifyRequest, { raw: response }: FastifyReply): Promise<boolean> {
    if (response.socket) return true;
    const count = (step: number) =>
      this.#pipelined.set(socket, (this.#pipelined.get(socket) ?? 0) + step).get(socket) ?? 0;
    if (count(1) > MAX_PIPELINED) return false;
    await once(response, 'socket');
    count(-1);
    return true;
  }
}
