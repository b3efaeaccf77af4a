import type { FastifyReply } from 'fastify';
import { Type } from 'typebox';
import { assertAccepted, assertSameOrigin, COOKIE, SECURITY } from './auth.ts';
import { problems } from './problems.ts';
import type { Routes } from './types.ts';

const COOKIE_DAYS = 30;
const Credentials = Type.Object({ token: Type.String() });
const common = { tags: ['Sign-in'], security: SECURITY.none };

const remember = (reply: FastifyReply, token: string) =>
  reply.setCookie(COOKIE, token, {
    path: '/',
    httpOnly: true,
    sameSite: 'strict',
    secure: 'auto',
    maxAge: COOKIE_DAYS * 86_400,
  });

export const signInRoutes: Routes = async (app, { access }) => {
  app.get(
    '/signin',
    {
      schema: {
        ...common,
        summary: 'Turn a token into the cookie, and go to the dashboard',
        querystring: Credentials,
        response: { 303: Type.Null({ description: 'To the dashboard' }), ...problems('unauthenticated') },
      },
    },
    async ({ query: { token }, headers }, reply) => {
      // A person with an old link is better served by the sign-in form than by JSON.
      if (!access.accepts(token) && headers.accept?.includes('text/html')) return reply.redirect('./#/expired', 303);
      assertAccepted(access, token);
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
        response: { 204: Type.Null({ description: 'Signed in' }), ...problems('unauthenticated', 'forbidden') },
      },
    },
    async (request, reply) => {
      assertSameOrigin(request);
      assertAccepted(access, request.body.token);
      return remember(reply, request.body.token).code(204).send();
    },
  );

  app.delete(
    '/signin',
    { schema: { ...common, summary: 'Drop the cookie', response: { 204: Type.Null({ description: 'Signed out' }) } } },
    async (_request, reply) => reply.clearCookie(COOKIE).code(204).send(null),
  );
};
