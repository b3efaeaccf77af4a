import type { FastifyReply } from 'fastify';
import { Type } from '../../../shared/typebox.ts';
import { Refusal } from '../../base/errors.ts';
import { assertSameOrigin } from '../middleware/origin.ts';
import { problems } from '../middleware/problems.ts';
import { COOKIE, PUBLIC } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const COOKIE_DAYS = 30;
const Credentials = Type.Object({ token: Type.String() });
const common = { tags: ['Sign-in'], security: PUBLIC };

const remember = (reply: FastifyReply, token: string) =>
  reply.setCookie(COOKIE, token, {
    path: '/',
    httpOnly: true,
    sameSite: 'strict',
    secure: 'auto',
    maxAge: COOKIE_DAYS * 86_400,
  });

export const signInRoutes: Routes = async (app, { audit, authenticator }) => {
  app.get(
    '/signin',
    {
      schema: {
        ...common,
        summary: 'Turn a token into the cookie, and go to the dashboard',
        querystring: Credentials,
        response: { 303: Type.Null({ description: 'To the dashboard' }), ...problems('unauthenticated', 'too-many') },
      },
    },
    async (request, reply) => {
      const { token } = request.query;
      try {
        await authenticator.check(token, request.ip);
      } catch (error) {
        // A person with an old link is better served by the sign-in form than by JSON.
        if (!(error instanceof Refusal) || !request.headers.accept?.includes('text/html')) throw error;
        audit.record('refusal', `GET /signin: ${error.message}`, { by: { address: request.ip } });
        return reply.redirect('./#/expired', 303);
      }
      return remember(reply, token).redirect('./', 303);
    },
  );

  app.post(
    '/signin',
    {
      schema: {
        ...common,
        summary: 'Turn a token into the cookie',
        body: Credentials,
        response: {
          204: Type.Null({ description: 'Signed in' }),
          ...problems('unauthenticated', 'forbidden', 'too-many'),
        },
      },
    },
    async (request, reply) => {
      assertSameOrigin(request);
      await authenticator.check(request.body.token, request.ip);
      return remember(reply, request.body.token).code(204).send();
    },
  );

  app.delete(
    '/signin',
    { schema: { ...common, summary: 'Drop the cookie', response: { 204: Type.Null({ description: 'Signed out' }) } } },
    async (request, reply) => {
      assertSameOrigin(request);
      return reply.clearCookie(COOKIE).code(204).send(null);
    },
  );
};
