import { Source, SourceChanges, SourceList, SourceParams } from '../../shared/sources.ts';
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

  app.patch(
    '/sources/:id',
    {
      schema: {
        tags,
        summary: "Change a source's label, mode, bitrate or paired sound. The choice is kept across restarts.",
        params: SourceParams,
        body: SourceChanges,
        response: { 200: Source, ...problems('invalid', 'unauthenticated', 'not-found') },
      },
    },
    async ({ params, body }) => catalogue.configure(params.id, body),
  );
};
