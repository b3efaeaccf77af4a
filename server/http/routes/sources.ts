import { Source, SourceChanges, SourceList, SourceParams } from '../../../shared/sources.ts';
import { assertMayConfigure } from '../../access/mask-rules.ts';
import { assertFitting } from '../../sources/selection.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const tags = ['Sources'];

export const sourceRoutes: Routes = async (app, { catalogue }) => {
  app.get(
    '/sources',
    {
      schema: {
        tags,
        security: needs(),
        summary: 'List the sources that the token reaches',
        response: { 200: SourceList, ...problems('unauthenticated') },
      },
    },
    async ({ sources }) => ({ sources: sources.list() }),
  );

  app.get(
    '/sources/:id',
    {
      schema: {
        tags,
        security: needs(),
        summary: 'Get one source',
        params: SourceParams,
        response: { 200: Source, ...problems('unauthenticated', 'not-found') },
      },
    },
    async ({ params, sources }) => sources.get(params.id),
  );

  app.patch(
    '/sources/:id',
    {
      schema: {
        tags,
        security: needs('control'),
        summary: "Change a source's settings. They are kept across restarts. Masks and the crop need admin.",
        params: SourceParams,
        body: SourceChanges,
        response: { 200: Source, ...problems('invalid', 'unauthenticated', 'forbidden', 'not-found', 'not-stored') },
      },
    },
    async ({ params: { id }, body, sources, caller }) => {
      assertMayConfigure(caller.grant, catalogue.get(id), body);
      assertFitting(sources, sources.get(id), body);
      await catalogue.configure(id, body);
      return sources.get(id);
    },
  );
};
