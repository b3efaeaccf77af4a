import { Type } from 'typebox';
import { problems } from './problems.ts';
import { needs } from './security.ts';
import type { Routes } from './types.ts';

export const metricsRoutes: Routes = async (app, { sessions }) => {
  app.get(
    '/metrics',
    {
      schema: {
        tags: ['Health'],
        security: needs('metrics'),
        summary: 'Prometheus metrics. Those of a source are there only if the token reaches it.',
        response: {
          200: { description: 'The metrics', content: { 'text/plain': { schema: Type.String() } } },
          ...problems('unauthenticated', 'forbidden'),
        },
      },
    },
    async ({ sources }, reply) => {
      const { Counter, Gauge, Registry } = await import('prom-client'); // most gateways are never scraped
      const registry = new Registry(); // one per request, since each token has its own view
      const metric = (name: string, help: string, ...labelNames: string[]) => ({
        name: `pipeglass_${name}`,
        ...{ help, labelNames, registers: [registry] },
      });

      new Gauge(metric('sessions', 'Live streams of all sources')).set(sessions.list().length);
      new Counter(metric('sent_bytes_total', 'Media sent in live streams')).inc(sessions.bytesSent);
      // By id alone: a name comes from any program on the box.
      const online = new Gauge(metric('source_online', 'Whether the source is there', 'source', 'kind'));
      const viewers = new Gauge(metric('source_viewers', 'Live streams of the source', 'source', 'kind'));
      for (const source of sources.list()) {
        online.labels(source.id, source.kind).set(Number(source.online));
        viewers.labels(source.id, source.kind).set(source.viewers);
      }
      return reply.type(registry.contentType).send(await registry.metrics());
    },
  );
};
