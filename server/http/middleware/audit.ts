// Writes and refusals reach the audit log from here, so that no route can forget them.
import type { FastifyInstance } from 'fastify';
import { Refusal } from '../../base/errors.ts';
import type { Services } from '../types.ts';
import { sourceIdOf } from './auth.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route records a more telling entry itself, so no plain `write` is recorded for it. */
    isAuditedElsewhere?: boolean;
  }
}

export const AUDITED_ELSEWHERE = { isAuditedElsewhere: true };

export function auditRequests(app: FastifyInstance, { audit, catalogue, midiPorts }: Services): void {
  app.addHook('onError', async (request, _reply, error) => {
    if (!(error instanceof Refusal)) return;
    const id = sourceIdOf(request) ?? '';
    const source = catalogue.find(id) ?? midiPorts.find(id);
    const isHidden = source && request.caller && !request.caller.grant.sees(source);
    if (!isHidden && !['unauthenticated', 'forbidden', 'too-many'].includes(error.reason)) return;
    // The entry has the route's pattern and not the URL. A stranger may have put anything into the URL, a secret too.
    const what = `${request.method} ${request.routeOptions.url}: ${isHidden ? 'not its source' : error.message}`;
    audit.record('refusal', what, { by: request.caller ?? { address: request.ip }, source: source?.id });
  });

  app.addHook('onSend', async (request, { statusCode }) => {
    const { caller, method, url, routeOptions } = request;
    if (!caller || statusCode >= 300 || ['GET', 'HEAD'].includes(method) || routeOptions.config.isAuditedElsewhere)
      return;
    audit.record('write', `${method} ${url.split('?')[0]}`, { by: caller, source: sourceIdOf(request) });
  });
}
