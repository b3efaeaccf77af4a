import { ControlChanges, ControlList } from '../../shared/controls.ts';
import { SourceParams } from '../../shared/sources.ts';
import { changeControls, readControls } from '../graph/controls.ts';
import { READ_PROBLEMS, WRITE_PROBLEMS } from './graph-schema.ts';
import { problems } from './problems.ts';
import { needs } from './security.ts';
import type { Routes } from './types.ts';

const common = { tags: ['Sources'], params: SourceParams };

export const controlRoutes: Routes = async (app, { catalogue }) => {
  const read = async (id: string) => ({ controls: await readControls(catalogue.nodes(id)[0]) });

  app.get(
    '/sources/:id/controls',
    {
      schema: {
        ...common,
        security: needs(),
        summary: "List a source's controls, such as brightness or volume",
        response: { 200: ControlList, ...READ_PROBLEMS, ...problems('offline') },
      },
    },
    async ({ params }) => read(params.id),
  );

  app.patch(
    '/sources/:id/controls',
    {
      schema: {
        ...common,
        security: needs('control'),
        summary: 'Change controls, and read them back',
        body: ControlChanges,
        response: { 200: ControlList, ...WRITE_PROBLEMS, ...problems('offline') },
      },
    },
    async ({ params, body }) => {
      await changeControls(catalogue.nodes(params.id), body);
      return read(params.id);
    },
  );
};
