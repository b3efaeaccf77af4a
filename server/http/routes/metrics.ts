import { Type } from '../../../shared/typebox.ts';
import { collectMetrics } from '../metrics.ts';
import { OF_STATUS } from '../middleware/auth.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

export const metricsRoutes: Routes = async (app, services) => {
  app.get(
    '/metrics',
    {
      config: OF_STATUS,
      schema: {
        tags: ['Health'],
        security: [...needs('metrics'), ...needs('status')],
        summary: 'Prometheus metrics. Those of a source are there only if the token reaches it.',
        response: {
          200: { description: 'The metrics', content: { 'text/plain': { schema: Type.String() } } },
          ...problems('unauthenticated', 'forbidden'),
        },
      },
    },
    async ({ sources }, reply) => {
      const registry = collectMetrics(services, sources.list());
      return reply.type(registry.contentType).send(await registry.metrics());
    },
  );
};
