import cookie from '@fastify/cookie';
import swagger from '@fastify/swagger';
import websocket from '@fastify/websocket';
import Fastify, { type FastifyBaseLogger, type FastifyInstance } from 'fastify';
import { Refusal } from '../errors.ts';
import { description, version } from '../project.ts';
import { auditRequests } from './audit-hooks.ts';
import { guardRoutes } from './auth.ts';
import { controlRoutes } from './controls.ts';
import { dashboardRoutes } from './dashboard.ts';
import { eventRoutes } from './events.ts';
import { addBrowserHeaders } from './headers.ts';
import { healthRoutes } from './health.ts';
import { LIMITS, limitRate } from './limits.ts';
import { linkRoutes } from './links.ts';
import { metadataRoutes } from './metadata.ts';
import { metricsRoutes } from './metrics.ts';
import { portalRoutes } from './portals.ts';
import { explainInvalid, sendProblem } from './problems.ts';
import { profilerRoutes } from './profiler.ts';
import { publishRoutes } from './publish.ts';
import { registryRoutes } from './registry.ts';
import { relayRoutes } from './relays.ts';
import { PUBLIC, SECURITY_SCHEMES } from './security.ts';
import { sessionRoutes } from './sessions.ts';
import { signInRoutes } from './sign-in.ts';
import { sourceRoutes } from './sources.ts';
import { stillRoutes } from './stills.ts';
import { streamRoutes } from './streams.ts';
import type { Tls } from './tls.ts';
import { tokenRoutes } from './tokens.ts';
import type { Services } from './types.ts';
import { whepRoutes } from './whep.ts';

const API_PREFIX = '/api/v1';
const API_ROUTES = [
  ...[sourceRoutes, controlRoutes, stillRoutes, streamRoutes, whepRoutes, eventRoutes],
  ...[registryRoutes, linkRoutes, metadataRoutes, profilerRoutes],
  ...[tokenRoutes, sessionRoutes, portalRoutes, publishRoutes, relayRoutes],
];

export interface Transport {
  tls: Tls | undefined;
  /** The addresses whose X-Forwarded-* headers are believed. */
  proxies: string[];
  maxRequestRate: number;
}

const pathOf = (url: string) => url.split('?')[0];

export async function createApp(
  services: Services,
  { tls, proxies, maxRequestRate }: Transport,
): Promise<FastifyInstance> {
  const { log } = services;
  // Fastify's own lines below this level only repeat ours. Query strings may hold a token, so none is logged.
  const serializers = { req: ({ method, url }: { method: string; url: string }) => ({ method, path: pathOf(url) }) };
  const loggerInstance: FastifyBaseLogger = log.child(
    {},
    { level: log.level === 'silent' ? 'silent' : 'error', serializers },
  );
  const app = Fastify({
    loggerInstance,
    ...(tls && { https: { cert: tls.cert, key: tls.key } }),
    trustProxy: proxies.length > 0 && proxies,
    forceCloseConnections: true,
    routerOptions: { maxParamLength: LIMITS.pathParameter },
    bodyLimit: LIMITS.bodyBytes,
    requestTimeout: LIMITS.requestMs,
    frameworkErrors: sendProblem,
    schemaErrorFormatter: explainInvalid,
    // A misspelt key is an error, and not a change that silently does nothing.
    ajv: { customOptions: { removeAdditional: false, allowUnionTypes: true } },
  });

  app.server.headersTimeout = LIMITS.requestMs; // or Node takes its longer default for the whole request
  app.setErrorHandler(sendProblem);
  app.setNotFoundHandler(({ method, url }) => {
    throw new Refusal('not-found', `there is no route ${method} ${pathOf(url)}`);
  });
  await addBrowserHeaders(app, services.allowedOrigins);
  await app.register(cookie);
  await app.register(websocket, { options: { maxPayload: LIMITS.webSocketMessageBytes } });
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Pipeglass', description, version },
      components: { securitySchemes: SECURITY_SCHEMES },
    },
  });
  await guardRoutes(app, services);
  limitRate(app, maxRequestRate);
  auditRequests(app, services);

  for (const routes of [healthRoutes, metricsRoutes, signInRoutes, dashboardRoutes])
    await app.register(routes, services);
  for (const routes of API_ROUTES) await app.register(routes, { ...services, prefix: API_PREFIX });
  const schema = { summary: 'This document', security: PUBLIC };
  app.get(`${API_PREFIX}/openapi.json`, { schema }, async () => app.swagger());
  return app;
}
