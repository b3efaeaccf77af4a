import { Type } from 'typebox';
import { SourceParams } from '../../shared/sources.ts';
import { IMAGE_TYPES, type ImageFormat, takeSnapshot } from '../media/snapshot.ts';
import { SECURITY } from './auth.ts';
import { problems } from './problems.ts';
import type { Routes } from './types.ts';

export const snapshotRoutes: Routes = async (app, { media }) => {
  for (const [format, type] of Object.entries(IMAGE_TYPES) as [ImageFormat, string][]) {
    app.get(
      `/sources/:id/snapshot.${format}`,
      {
        schema: {
          tags: ['Media'],
          summary: `The newest frame as ${type}`,
          security: SECURITY.tokenOrQuery,
          params: SourceParams,
          response: {
            200: {
              description: 'The picture',
              content: { [type]: { schema: Type.Unsafe<Buffer>({ type: 'string', format: 'binary' }) } },
            },
            ...problems('unauthenticated', 'not-found', 'offline', 'unsupported', 'capture-failed'),
          },
        },
      },
      async ({ params }, reply) => {
        const image = await takeSnapshot(media, params.id, format);
        return reply.type(type).send(image);
      },
    );
  }
};
