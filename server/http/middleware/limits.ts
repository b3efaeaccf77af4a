import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance } from 'fastify';
import { Refusal } from '../../base/errors.ts';

export const LIMITS = {
  bodyBytes: 1 << 20,
  /** How many objects and lists of a JSON body may lie inside each other. */
  bodyDepth: 64,
  requestMs: 30_000,
  pathParameter: 1024,
  webSocketMessageBytes: 4096,
};

/**
 * Limits the rate of requests. It counts for each token at each address, so that neither a stranger nor a runaway
 * script shuts out the admin.
 */
export async function limitRate(app: FastifyInstance, max: number): Promise<void> {
  await app.register(rateLimit, { global: false });
  const count = app.createRateLimit({
    max,
    timeWindow: 1000,
    keyGenerator: ({ ip, caller }) => `${ip} ${caller?.grant.holder.id}`,
  });
  app.addHook('onRequest', async (request) => {
    const limit = await count(request);
    if (limit.isAllowed || !limit.isExceeded) return;
    throw new Refusal('too-fast', `there were more requests in a second than --max-request-rate allows (${max})`);
  });
}
