// The headers that tell browsers what to allow.
import cors from '@fastify/cors';
import helmet from '@fastify/helmet';
import type { FastifyInstance } from 'fastify';

const SELF = ["'self'"];
const NONE = ["'none'"];

/**
 * This content security policy allows no inline code or style, nothing from another host, and no string that becomes
 * markup.
 */
const POLICY = {
  defaultSrc: NONE,
  scriptSrc: SELF,
  styleSrc: SELF,
  imgSrc: SELF,
  connectSrc: SELF,
  formAction: SELF,
  mediaSrc: [...SELF, 'blob:'],
  baseUri: NONE,
  frameAncestors: NONE,
  requireTrustedTypesFor: ["'script'"],
};

const EXPOSED = ['Location', 'ETag', 'Link', 'Retry-After', 'Accept-Post', 'Accept-Patch', 'Content-Range', 'Date'];
const FRAME_HEADERS = ['Width', 'Height', 'Time', 'Date', 'Matrix', 'Range'].map((name) => `X-Frame-${name}`);

export async function addBrowserHeaders(app: FastifyInstance, allowedOrigins: readonly string[]): Promise<void> {
  const isOpen = allowedOrigins.length === 0;
  const policy = (frameAncestors: readonly string[]) => ({
    useDefaults: false,
    directives: { ...POLICY, frameAncestors },
  });
  // HSTS is off. Plain HTTP on a LAN must work, and HSTS would also bind every other port of this host.
  await app.register(helmet, { hsts: false, xFrameOptions: false, contentSecurityPolicy: policy(NONE) });
  // CORS allows no credentials, so another site needs a token of its own and can never use the cookie.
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
    // Other sites may frame the bare player. It does not use the cookie, so tricking a user into clicking in it gains
    // nothing.
    if (request.routeOptions.url === '/watch.html') {
      await reply.helmet({
        hsts: false,
        xFrameOptions: false,
        contentSecurityPolicy: policy(isOpen ? ['*'] : allowedOrigins),
      });
    }
  });
}
