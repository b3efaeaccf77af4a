import { IdParams, Session, Taker } from '../../../shared/access.ts';
import { Type } from '../../../shared/typebox.ts';
import { AUDITED_ELSEWHERE } from '../middleware/audit.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const common = { tags: ['Access'], security: needs('admin') };
const REFUSALS = problems('unauthenticated', 'forbidden');

export const sessionRoutes: Routes = async (app, { sessions, takers }) => {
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
