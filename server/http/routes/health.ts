import { Type } from '../../../shared/typebox.ts';
import { Refusal } from '../../base/errors.ts';
import { problems } from '../middleware/problems.ts';
import { PUBLIC } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const Ok = Type.Object({ status: Type.Literal('ok') }, { description: 'Yes' });
const common = { tags: ['Health'], security: PUBLIC };

export const healthRoutes: Routes = async (app, { isReady }) => {
  app.get('/healthz', { schema: { ...common, summary: 'Is the process up?', response: { 200: Ok } } }, async () => ({
    status: 'ok' as const,
  }));

  app.get(
    '/readyz',
    {
      schema: {
        ...common,
        summary: 'Is PipeWire connected and its registry read?',
        response: { 200: Ok, ...problems('unavailable') },
      },
    },
    async () => {
      if (!isReady()) throw new Refusal('unavailable', 'not connected to PipeWire');
      return { status: 'ok' as const };
    },
  );
};
