// What browsers are told to allow.
import cors from '@fastify/cors';
import helmet from '@fastify/helmet';
import type { FastifyInstance } from 'fastify';

const [SELF, NONE] = [["'self'"], ["'none'"]];

/** No inline code or style, nothing from another host, and no string that becomes markup. */
const POLICY = {
  ...{ defaultSrc: NONE, scriptSrc: SELF, styleSrc: SELF, imgSrc: SELF, connectSrc: SELF, formAction: SELF },
  ...{ mediaSrc: [...SELF, 'blob:'], baseUri: NONE, frameAncestors: NONE, requireTrustedTypesFor: ["'script'"] },
};

const EXPOSED = ['Location', 'ETag', 'Link', 'Retry-After', 'Accept-Post', 'Accept-Patch'];
const FRAME_HEADERS = ['Width', 'Height', 'Time', 'Matrix', 'Range'].map((name) => `X-Frame-${name}`);

export async function addBrowserHeaders(app: FastifyInstance, allowedOrigins: readonly string[]): Promise<void> {
  const isOpen = allowedOrigins.length === 0;
  const policy = (frameAncestors: readonly string[]) => ({
    useDefaults: false,
    directives: { ...POLICY, frameAncestors },
  });
  // Plain HTTP on a LAN must work, and HSTS would bind every other port of this host.
  await app.register(helmet, { hsts: false, xFrameOptions: false, contentSecurityPolicy: policy(NONE) });
  // Without credentials, so that another site needs a token of its own and never gets to use the cookie.
  await app.register(cors, {
    origin: isOpen ? '*' : [...allowedOrigins],
    methods: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
    exposedHeaders: [...EXPOSED, ...FRAME_HEADERS],
    maxAge: 3600,
    strictPreflight: false,
  });
  app.addHook('onRequest', async (request, reply) => {
    reply.header('cache-control', 'no-store');
    if (request.routeOptions.url === '/pipeglass-player.js')
      reply.header('cross-origin-resource-policy', 'cross-origin');
    // The bare player has no use for the cookie, so framing it gains nothing.
    if (request.routeOptions.url === '/watch.html') {
      await reply.helmet({
        hsts: false,
        xFrameOptions: false,
        contentSecurityPolicy: policy(isOpen ? ['*'] : allowedOrigins),
      });
    }
  });
}
