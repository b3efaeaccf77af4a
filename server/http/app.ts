import cookie from '@fastify/cookie';
import swagger from '@fastify/swagger';
import websocket from '@fastify/websocket';
import Fastify, { type FastifyBaseLogger, type FastifyInstance } from 'fastify';
import { Refusal } from '../base/errors.ts';
import { description, version } from '../base/project.ts';
import { auditRequests } from './middleware/audit.ts';
import { guardRoutes } from './middleware/auth.ts';
import { addBrowserHeaders } from './middleware/headers.ts';
import { LIMITS, limitRate } from './middleware/limits.ts';
import { explainInvalid, sendProblem } from './middleware/problems.ts';
import { PUBLIC, SECURITY_SCHEMES } from './middleware/security.ts';
import { controlRoutes } from './routes/controls.ts';
import { dashboardRoutes } from './routes/dashboard.ts';
import { eventRoutes } from './routes/events.ts';
import { healthRoutes } from './routes/health.ts';
import { linkRoutes } from './routes/links.ts';
import { metadataRoutes } from './routes/metadata.ts';
import { metricsRoutes } from './routes/metrics.ts';
import { portalRoutes } from './routes/portals.ts';
import { profilerRoutes } from './routes/profiler.ts';
import { publishRoutes } from './routes/publish.ts';
import { registryRoutes } from './routes/registry.ts';
import { relayRoutes } from './routes/relays.ts';
import { sessionRoutes } from './routes/sessions.ts';
import { signInRoutes } from './routes/sign-in.ts';
import { sourceRoutes } from './routes/sources.ts';
import { stillRoutes } from './routes/stills.ts';
import { streamRoutes } from './routes/streams.ts';
import { tokenRoutes } from './routes/tokens.ts';
import { whepRoutes } from './routes/whep.ts';
import type { Tls } from './tls.ts';
import type { Services } from './types.ts';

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
