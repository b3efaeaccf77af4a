import cookie from '@fastify/cookie';
import websocket from '@fastify/websocket';
import Fastify, { type FastifyBaseLogger, type FastifyInstance, type FastifyRequest } from 'fastify';
import type { WebSocket } from 'ws';
import { codeOf } from '../base/errors.ts';
import { auditRequests } from './middleware/audit.ts';
import { guardRoutes } from './middleware/auth.ts';
import { checkBodies } from './middleware/bodies.ts';
import { Connections } from './middleware/connections.ts';
import { addBrowserHeaders } from './middleware/headers.ts';
import { budgetLargeAnswers } from './middleware/large-answers.ts';
import { buildLazySerializer, buildLazyValidator } from './middleware/lazy-schemas.ts';
import { LIMITS, limitRate } from './middleware/limits.ts';
import { refuseUnrouted } from './middleware/no-route.ts';
import { paceRequests } from './middleware/pacing.ts';
import { takePathToken } from './middleware/path-token.ts';
import { explainInvalid, sendProblem, sendProblemToSocket } from './middleware/problems.ts';
import { describeRoutes, serveDocument } from './openapi/document.ts';
import { auditRoutes } from './routes/audit.ts';
import { controlRoutes } from './routes/controls.ts';
import { dashboardRoutes } from './routes/dashboard.ts';
import { desktopPermissionRoutes } from './routes/desktop-permissions.ts';
import { eventRoutes } from './routes/events.ts';
import { healthRoutes } from './routes/health.ts';
import { hlsRoutes } from './routes/hls.ts';
import { linkRoutes } from './routes/links.ts';
import { mediaSocketRoutes } from './routes/media-socket.ts';
import { metadataRoutes } from './routes/metadata.ts';
import { metricsRoutes } from './routes/metrics.ts';
import { outputRoutes } from './routes/outputs.ts';
import { portalRoutes } from './routes/portals.ts';
import { profilerRoutes } from './routes/profiler.ts';
import { publicationRoutes } from './routes/publications.ts';
import { publishRoutes } from './routes/publish.ts';
import { publishSocketRoutes } from './routes/publish-socket.ts';
import { recordingRoutes } from './routes/recordings.ts';
import { registryRoutes } from './routes/registry.ts';
import { relayRoutes } from './routes/relays.ts';
import { mendSessionUrl } from './routes/session-url.ts';
import { sessionRoutes } from './routes/sessions.ts';
import { shareRoutes } from './routes/shares.ts';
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
  sourceRoutes,
  controlRoutes,
  stillRoutes,
  streamRoutes,
  hlsRoutes,
  outputRoutes,
  recordingRoutes,
  mediaSocketRoutes,
  whepRoutes,
  eventRoutes,
  registryRoutes,
  linkRoutes,
  metadataRoutes,
  profilerRoutes,
  tokenRoutes,
  shareRoutes,
  sessionRoutes,
  auditRoutes,
  portalRoutes,
  desktopPermissionRoutes,
  publishRoutes,
  publishSocketRoutes,
  publicationRoutes,
  relayRoutes,
];

export interface Transport {
  tls: Tls | undefined;
  /** The addresses whose X-Forwarded-* headers are believed. */
  proxies: string[];
  maxRequestRate: number;
  maxViewers: number;
}

const pathOf = (url: string) => url.split('?')[0];

/** When a client breaks the protocol, ws itself closes the socket with a code that says how. That is no fault of ours. */
function onWebSocketError(error: Error, webSocket: WebSocket, request: FastifyRequest): void {
  if (codeOf(error)?.startsWith('WS_ERR_')) return;
  request.log.error({ err: error, route: request.routeOptions.url }, 'a WebSocket failed');
  webSocket.terminate();
}

export async function createApp(
  services: Services,
  { tls, proxies, maxRequestRate, maxViewers }: Transport,
): Promise<FastifyInstance> {
  const { log } = services;
  // Fastify logs only its errors, since its other lines repeat ours. A query string may hold a token, so it is never
  // logged.
  const serializers = { req: ({ method, url }: { method: string; url: string }) => ({ method, path: pathOf(url) }) };
  const loggerInstance: FastifyBaseLogger = log.child(
    {},
    { level: log.level === 'silent' ? 'silent' : 'error', serializers },
  );
  const https = tls ? { https: { cert: tls.cert, key: tls.key } } : {};
  const app = Fastify({
    loggerInstance,
    ...https,
    trustProxy: proxies.length > 0 && proxies,
    forceCloseConnections: true,
    rewriteUrl: (request) => mendSessionUrl(takePathToken(request), API_PREFIX, services.rtc),
    routerOptions: { maxParamLength: LIMITS.pathParameter },
    bodyLimit: LIMITS.bodyBytes,
    requestTimeout: LIMITS.requestMs,
    frameworkErrors: sendProblem,
    clientErrorHandler: sendProblemToSocket,
    schemaErrorFormatter: explainInvalid,
    schemaController: {
      compilersFactory: { buildValidator: buildLazyValidator, buildSerializer: buildLazySerializer },
    },
    // Unknown keys are kept for the schemas to refuse. A misspelt key would otherwise be a change that silently does
    // nothing.
    ajv: { customOptions: { removeAdditional: false, allowUnionTypes: true } },
  });

  // Node applies the longer of its two timeouts to the whole request, so both are set.
  app.server.headersTimeout = LIMITS.requestMs;
  app.setErrorHandler(sendProblem);
  app.setNotFoundHandler(refuseUnrouted);

  app.decorate('connections', new Connections(app, maxViewers));
  paceRequests(app);
  await addBrowserHeaders(app, services.allowedOrigins);
  await app.register(cookie);
  await app.register(websocket, {
    options: { maxPayload: LIMITS.webSocketMessageBytes },
    errorHandler: onWebSocketError,
  });
  await describeRoutes(app, API_PREFIX);
  guardRoutes(app, services);
  await limitRate(app, maxRequestRate);
  checkBodies(app);
  auditRequests(app, services);
  budgetLargeAnswers(app, services.sendBudget);

  for (const routes of [healthRoutes, metricsRoutes, signInRoutes, dashboardRoutes])
    await app.register(routes, services);
  for (const routes of API_ROUTES) await app.register(routes, { ...services, prefix: API_PREFIX });
  serveDocument(app, API_PREFIX, services.outputs.publicUrl);
  return app;
}
