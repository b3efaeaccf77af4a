import { Outputs } from '../../../shared/outputs.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

export const outputRoutes: Routes = async (app, { outputs }) => {
  app.get(
    '/outputs',
    {
      schema: {
        tags: ['Media'],
        security: needs(),
        summary: 'Where others reach the outputs',
        response: { 200: Outputs, ...problems('unauthenticated') },
      },
    },
    async () => outputs,
  );
};
