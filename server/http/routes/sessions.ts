import { IdParams, Session, Taker } from '../../../shared/access.ts';
import { exactly } from '../../../shared/schema.ts';
import { Type } from '../../../shared/typebox.ts';
import type { Caller } from '../../access/grant.ts';
import { reachOf } from '../../access/visible-sources.ts';
import { AUDITED_ELSEWHERE } from '../middleware/audit.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const common = { tags: ['Access'], security: needs('admin') };
const REFUSALS = problems('unauthenticated', 'forbidden');

export const sessionRoutes: Routes = async (app, services) => {
  const { authenticator, sessions, takers } = services;
  app.get(
    '/sessions',
    {
      schema: {
        ...common,
        summary: 'Who is watching what',
        querystring: Type.Object({
          takers: Type.Optional(
            Type.Boolean({ description: 'Also list who has had a picture or a clip within the last minute' }),
          ),
        }),
        response: {
          200: Type.Object({ sessions: Type.Array(Session), takers: Type.Optional(Type.Array(Taker)) }),
          ...REFUSALS,
        },
      },
    },
    async ({ query }) => ({ sessions: sessions.list(), takers: query.takers ? takers.list() : undefined }),
  );

  app.post(
    '/sessions/renew',
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...common,
        security: needs(),
        summary: "Move a player's streams to this token, without a break",
        description: 'A stream moves if this token reaches all of its sources, and its maxViewers has room.',
        querystring: Type.Object({
          lease: Type.String({ minLength: 1, description: 'The streams were opened with this key in their query' }),
        }),
        body: exactly({
          replaces: Type.String({ description: 'The token that has the streams now. It must be live' }),
        }),
        response: {
          200: Type.Object({ renewed: Type.Integer({ description: 'How many streams have moved' }) }),
          ...problems('invalid', 'unauthenticated'),
        },
      },
    },
    async ({ body, query: { lease }, caller: { grant }, ip }) => {
      const { token } = await authenticator.check(body.replaces, ip, lease);
      const isMeant = (by: Caller) => by.leaseKey === lease && by.grant.token.id === token.id;
      return { renewed: sessions.handOver(isMeant, grant, reachOf(grant, services)) };
    },
  );

  app.delete(
    '/sessions/:id',
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...common,
        summary: 'Disconnect a viewer. It can come back unless its token is revoked.',
        params: IdParams,
        response: { 204: Type.Null({ description: 'Disconnected' }), ...REFUSALS, ...problems('not-found') },
      },
    },
    async ({ params, caller }, reply) => {
      sessions.end(params.id, caller);
      return reply.code(204).send(null);
    },
  );
};
