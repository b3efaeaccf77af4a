import type { FastifyReply, FastifyRequest } from 'fastify';
import { Refusal } from '../../base/errors.ts';

/** OPTIONS is left out, because the CORS plugin answers it on every path. */
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;

/** Refuses a request that matches no route: with 405 if its path takes other methods, and otherwise with 404. */
export function refuseUnrouted({ server, method, url }: FastifyRequest, reply: FastifyReply): never {
  const [path = ''] = url.split('?');
  const allowed = METHODS.filter((each) => server.findRoute({ method: each, url: path }));
  if (allowed.length === 0) throw new Refusal('not-found', `there is no route ${method} ${path}`);
  reply.header('allow', [...allowed, 'OPTIONS'].join(', '));
  throw new Refusal('wrong-method', `${path} does not take ${method}: it takes ${allowed.join(', ')}`);
}
