import type { FastifyReply, FastifyRequest } from 'fastify';
import { faultOf } from '../../../shared/causes.ts';
import { Type } from '../../../shared/typebox.ts';
import { callerOf, Grant } from '../../access/grant.ts';
import { SIGN_IN_SECONDS } from '../../access/sign-ins.ts';
import { Refusal } from '../../base/errors.ts';
import { setSignInCookie, signInSecretOf, TOKEN_COOKIE } from '../middleware/cookies.ts';
import { Credentials } from '../middleware/credentials.ts';
import { assertSameOrigin } from '../middleware/origin.ts';
import { problems } from '../middleware/problems.ts';
import { PUBLIC } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const common = { tags: ['Sign-in'], security: PUBLIC };

export const signInRoutes: Routes = async (app, services) => {
  const { access, audit, authenticator, signIns } = services;
  const credentials = new Credentials(services);

  const record = (what: string, grant: Grant, { ip, headers }: FastifyRequest) =>
    audit.record('write', what, { by: callerOf(grant, ip, headers['user-agent']) });

  /** Such a cookie is left alone unless its token is ours, because it may be another gateway's on this host. */
  function dropTokenCookie(reply: FastifyReply): void {
    const token = reply.request.cookies[TOKEN_COOKIE];
    if (token !== undefined && (access.find(token) ?? access.findEnded(token))) reply.clearCookie(TOKEN_COOKIE);
  }

  async function signIn(token: string, request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const grant = await authenticator.check(token, request.ip);
    grant.assertHasRole();
    setSignInCookie(reply, await signIns.open(grant, signInSecretOf(request)), SIGN_IN_SECONDS);
    dropTokenCookie(reply);
    record('signed in to the dashboard', grant, request);
  }

  app.get(
    '/signin',
    {
      schema: {
        ...common,
        summary: 'Turn a token into the cookie, and go to the dashboard',
        description: 'A browser whose token is missing or refused goes to the dashboard too, which says why.',
        querystring: Type.Object({ token: Type.Optional(Type.String()) }),
        response: {
          303: Type.Null({ description: 'To the dashboard' }),
          ...problems('invalid', 'unauthenticated', 'forbidden', 'too-many'),
        },
      },
    },
    async (request, reply) => {
      const { token } = request.query;
      const isBrowser = request.headers.accept?.includes('text/html');
      if (token === undefined && !isBrowser) throw new Refusal('invalid', 'a token is needed: add ?token=TOKEN');
      try {
        if (token !== undefined) await signIn(token, request, reply);
        return reply.redirect('./', 303);
      } catch (refusal) {
        // A person with an old link is better served by the sign-in form than by JSON.
        if (!(refusal instanceof Refusal) || !isBrowser) throw refusal;
        audit.record('refusal', `GET /signin: ${refusal.message}`, { by: { address: request.ip }, refusal });
        const fault = faultOf(refusal.message);
        return reply.redirect(fault === 'unknown' ? './#/expired' : `./#/expired/${fault}`, 303);
      }
    },
  );

  app.post(
    '/signin',
    {
      schema: {
        ...common,
        summary: 'Turn a token into the cookie',
        description: 'The cookie has a secret of its own. It lasts for 30 days, and ends with the token.',
        body: Type.Object({ token: Type.String() }),
        response: {
          204: Type.Null({ description: 'Signed in' }),
          ...problems('unauthenticated', 'forbidden', 'too-many'),
        },
      },
    },
    async (request, reply) => {
      assertSameOrigin(request);
      await signIn(request.body.token, request, reply);
      return reply.code(204).send(null);
    },
  );

  app.delete(
    '/signin',
    {
      schema: {
        ...common,
        summary: 'Sign out: drop the cookie, and end all that was opened with it',
        response: { 204: Type.Null({ description: 'Signed out' }), ...problems('forbidden', 'not-stored') },
      },
    },
    async (request, reply) => {
      assertSameOrigin(request);
      const grant = credentials.ofCookie(request);
      if (grant instanceof Grant) record('signed out', grant, request);
      setSignInCookie(reply, '', 0);
      dropTokenCookie(reply);
      await signIns.end(signInSecretOf(request) ?? '');
      return reply.code(204).send(null);
    },
  );
};
