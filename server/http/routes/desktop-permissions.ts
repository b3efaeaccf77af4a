import { DesktopPermission, PERMISSION_TABLES } from '../../../shared/portals.ts';
import { Type } from '../../../shared/typebox.ts';
import { AUDITED_ELSEWHERE } from '../middleware/audit.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const common = { tags: ['Portals'], security: needs('admin') };
const REFUSALS = problems('unauthenticated', 'forbidden', 'unavailable');

export const desktopPermissionRoutes: Routes = async (app, { desktopPermissions }) => {
  app.get(
    '/portal/permissions',
    {
      schema: {
        ...common,
        summary: 'Which applications on the desktop may use a camera or a screen, and what each is capturing',
        response: { 200: Type.Object({ permissions: Type.Array(DesktopPermission) }), ...REFUSALS },
      },
    },
    async () => ({ permissions: await desktopPermissions.list() }),
  );

  app.delete(
    '/portal/permissions/:table/:id',
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...common,
        summary: "Revoke an application's permission, and end its live capture",
        params: Type.Object({
          table: Type.Enum([...PERMISSION_TABLES]),
          id: Type.String({ pattern: '^[^\\u0000]*$' }),
        }),
        querystring: Type.Object({ app: DesktopPermission.properties.app }),
        response: { 204: Type.Null({ description: 'Revoked' }), ...REFUSALS, ...problems('invalid', 'not-found') },
      },
    },
    async ({ params, query, caller }, reply) => {
      await desktopPermissions.revoke({ ...params, app: query.app }, caller);
      return reply.code(204).send(null);
    },
  );
};
