import { Source, SourceList, SourceParams } from '../../shared/sources.ts';
import { problems } from './problems.ts';
import type { Routes } from './types.ts';

const tags = ['Sources'];

export const sourceRoutes: Routes = async (app, { catalogue }) => {
  app.get(
    '/sources',
    { schema: { tags, summary: 'List the sources', response: { 200: SourceList, ...problems('unauthenticated') } } },
    async () => ({ sources: catalogue.list() }),
  );

  app.get(
    '/sources/:id',
    {
      schema: {
        tags,
        summary: 'Get one source',
        params: SourceParams,
        response: { 200: Source, ...problems('unauthenticated', 'not-found') },
      },
    },
    async ({ params }) => catalogue.get(params.id),
  );
};
