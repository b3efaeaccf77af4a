// The checks that every JSON body gets, before its route's schema sees it.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Refusal } from '../../base/errors.ts';
import { LIMITS } from './limits.ts';

const MAX_QUOTED_TYPE_LENGTH = 100;

/** Words the refusal of a body whose content type is missing, or is not the one that its route takes. */
export function explainWrongType({ headers, routeOptions }: FastifyRequest): string {
  const [wanted = 'application/json'] = routeOptions.schema?.consumes ?? [];
  const given = headers['content-type']?.slice(0, MAX_QUOTED_TYPE_LENGTH);
  const problem = given ? `the body's type is ${JSON.stringify(given)}` : 'the body has no type';
  return `${problem}: send it with Content-Type: ${wanted}`;
}

/** This recurses no further than `levels`, so a body of any depth leaves the stack alone. */
function isNestedDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((item) => isNestedDeeperThan(levels - 1, item));
}

export function checkBodies(app: FastifyInstance): void {
  app.addHook('preValidation', async (request) => {
    const { body, headers, routeOptions } = request;
    const takesJson = routeOptions.schema?.body !== undefined && !routeOptions.schema.consumes;
    // `fetch` gives this type to any text that has none, and Fastify would pass the JSON on as one string.
    if (takesJson && /^text\/plain\b/i.test(headers['content-type'] ?? '')) {
      throw new Refusal('wrong-type', explainWrongType(request));
    }
    if (isNestedDeeperThan(LIMITS.bodyDepth, body)) {
      throw new Refusal('invalid', `the body is nested deeper than the limit of ${LIMITS.bodyDepth} levels`);
    }
  });
}
