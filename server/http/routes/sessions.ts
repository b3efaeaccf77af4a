import { IdParams, Session } from '../../../shared/access.ts';
import { Type } from '../../../shared/typebox.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const common = { tags: ['Access'], security: needs('admin') };
const REFUSALS = problems('unauthenticated', 'forbidden');

export const sessionRoutes: Routes = async (app, { sessions }) => {
  app.get(
    '/sessions',
    {
      schema: {
        ...common,
        summary: 'Who is watching what',
        response: { 200: Type.Object({ sessions: Type.Array(Session) }), ...REFUSALS },
      },
    },
    async () => ({ sessions: sessions.list() }),
  );

  app.delete(
    '/sessions/:id',
    {
      schema: {
        ...common,
        summary: 'Disconnect a viewer. It can come back unless its token is revoked.',
        params: IdParams,
        response: { 204: Type.Null({ description: 'Disconnected' }), ...REFUSALS, ...problems('not-found') },
      },
    },
    async ({ params }, reply) => {
      sessions.end(params.id);
      return reply.code(204).send(null);
    },
  );
};
