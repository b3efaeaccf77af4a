import { ControlChanges, ControlList } from '../../../shared/controls.ts';
import { SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { assertMaySetControls } from '../../access/mask-rules.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';
import { READ_PROBLEMS, WRITE_PROBLEMS } from './graph-schema.ts';

const common = { tags: ['Sources'], params: SourceParams };

export const controlRoutes: Routes = async (app, { catalogue, controls }) => {
  const read = async (id: string) => ({ controls: await controls.read(id) });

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
        summary: 'Change controls, and read them back. They are set again after a replug or a restart.',
        body: ControlChanges,
        response: { 200: ControlList, ...WRITE_PROBLEMS, ...problems('offline', 'not-stored') },
      },
    },
    async ({ params, body, caller }) => {
      assertMaySetControls(caller.grant, catalogue.get(params.id), Object.keys(body));
      await controls.change(params.id, body);
      return read(params.id);
    },
  );

  app.delete(
    '/sources/:id/controls',
    {
      schema: {
        ...common,
        security: needs('control'),
        summary: 'Reset the controls that were set through the API, and stop keeping them',
        response: {
          204: Type.Null({ description: 'Reset' }),
          ...problems('unauthenticated', 'forbidden', 'not-found', 'not-stored'),
        },
      },
    },
    async ({ params, caller }, reply) => {
      assertMaySetControls(caller.grant, catalogue.get(params.id), controls.keptNames(params.id));
      await controls.reset(params.id);
      return reply.code(204).send(null);
    },
  );
};
