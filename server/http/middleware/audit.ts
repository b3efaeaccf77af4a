// Writes and refusals reach the audit log from here, so that no route can forget them.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Refusal } from '../../base/errors.ts';
import type { Services } from '../types.ts';
import { sourceIdOf } from './auth.ts';
import { deedOf } from './deeds.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route records a more telling entry itself, so no plain `write` is recorded for it. */
    isAuditedElsewhere?: boolean;
  }
}

export const AUDITED_ELSEWHERE = { isAuditedElsewhere: true };

export function auditRequests(app: FastifyInstance, services: Services): void {
  const { audit, catalogue, midiPorts } = services;
  const deeds = new WeakMap<FastifyRequest, string | undefined>();
  const isWrite = ({ caller, method, routeOptions }: FastifyRequest) =>
    caller && !['GET', 'HEAD'].includes(method) && !routeOptions.config.isAuditedElsewhere;

  app.addHook('onError', async (request, _reply, error) => {
    if (!(error instanceof Refusal)) return;
    const id = sourceIdOf(request) ?? '';
    const source = catalogue.find(id) ?? midiPorts.find(id);
    const isHidden = source && request.caller && !request.caller.grant.lists(source);
    if (!isHidden && !['unauthenticated', 'forbidden', 'too-many'].includes(error.reason)) return;
    // The entry has the route's pattern and not the URL. A stranger may have put anything into the URL, a secret too.
    const what = `${request.method} ${request.routeOptions.url}: ${isHidden ? 'not its source' : error.message}`;
    audit.record('refusal', what, {
      by: request.caller ?? { address: request.ip },
      source: source?.id,
      refusal: error,
    });
  });

  // A write is worded before it is done, because what it deletes has no name afterwards.
  app.addHook('preHandler', async (request) => {
    if (isWrite(request)) deeds.set(request, deedOf(request, services));
  });

  app.addHook('onSend', async (request, { statusCode }) => {
    if (statusCode >= 300 || !isWrite(request)) return;
    const { caller, method, url } = request;
    const circumstances = { by: caller, source: sourceIdOf(request), detail: deeds.get(request) };
    audit.record('write', `${method} ${url.split('?')[0]}`, circumstances);
  });
}
