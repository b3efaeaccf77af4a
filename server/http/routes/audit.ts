import { AuditPage, AuditQuery } from '../../../shared/access.ts';
import { searchAudit } from '../../access/audit-search.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';
import { stretchIn } from './stretch.ts';

export const auditRoutes: Routes = async (app, { audit, catalogue }) => {
  app.get(
    '/audit',
    {
      schema: {
        tags: ['Access'],
        security: needs('admin'),
        summary: 'Search the audit log: who did what, newest first',
        querystring: AuditQuery,
        response: { 200: AuditPage, ...problems('invalid', 'unauthenticated', 'forbidden') },
      },
    },
    async ({ query }) => searchAudit(audit.list(), { ...query, ...stretchIn(query) }, (id) => catalogue.find(id)?.name),
  );
};
