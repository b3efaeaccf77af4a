import type { FastifyRequest } from 'fastify';
import { SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { MAX_SIDE } from '../../codecs/limits.ts';
import { CODEC_NAMES, isPixelFormat } from '../../codecs/table.ts';
import { Polling } from '../../outputs/stills/polling.ts';
import { IMAGE_FORMATS, type ImageFormat, Stills } from '../../outputs/stills/stills.ts';
import { selectPicture } from '../../sources/selection.ts';
import { sendParts } from '../middleware/large-answers.ts';
import type { Routes } from '../types.ts';
import { binary, MEDIA_PROBLEMS, MEDIA_ROUTE } from './media-schema.ts';

const THUMBNAIL_WIDTH = 480;

export const stillRoutes: Routes = async (app, { audit, clock, hub, takers, sendBudget }) => {
  const stills = new Stills(hub);
  const polling = new Polling(clock, (id) => hub.openConsumer([id]));
  app.addHook('onClose', async () => polling.close());
  const pictureFor = ({ sources, caller, params }: FastifyRequest<{ Params: { id: string } }>, isThumbnail = false) => {
    const source = selectPicture(sources, params.id);
    audit.record('view', isThumbnail ? 'saw its thumbnail' : 'took a picture', { by: caller, source });
    takers.note(caller, source, isThumbnail ? 'thumbnail' : 'picture');
    polling.note(source);
    return source;
  };

  for (const format of Object.keys(IMAGE_FORMATS) as ImageFormat[]) {
    const { type } = IMAGE_FORMATS[format];
    app.get(
      `/sources/:id/snapshot.${format}`,
      {
        schema: {
          ...MEDIA_ROUTE,
          summary: `Take a snapshot: the newest picture as ${type}`,
          description: `In a page: <img src="/api/v1/sources/demo-camera/snapshot.${format}?token=TOKEN">.`,
          params: SourceParams,
          querystring: Type.Object({
            width: Type.Optional(Type.Integer({ minimum: 1, maximum: MAX_SIDE, description: 'Scales the picture' })),
            thumbnail: Type.Optional(
              Type.Boolean({ description: `At most ${THUMBNAIL_WIDTH} wide, and called a thumbnail in the audit log` }),
            ),
          }),
          response: { 200: binary(type, 'The picture'), ...MEDIA_PROBLEMS },
        },
      },
      async (request, reply) => {
        const { width, thumbnail } = request.query;
        const wanted = thumbnail ? Math.min(width ?? THUMBNAIL_WIDTH, THUMBNAIL_WIDTH) : width;
        const image = await stills.image(pictureFor(request, thumbnail), format, wanted);
        return reply.type(type).send(image);
      },
    );
  }

  const RAW_TYPE = 'application/octet-stream';
  app.get(
    '/sources/:id/frame',
    {
      schema: {
        ...MEDIA_ROUTE,
        summary: 'The newest picture as tightly packed pixels',
        params: SourceParams,
        querystring: Type.Object({
          format: Type.Optional(Type.Enum(CODEC_NAMES.filter(isPixelFormat), { description: 'rgb by default' })),
        }),
        response: {
          200: binary(RAW_TYPE, 'The pixels. X-Frame-Width and X-Frame-Height give their size.'),
          ...MEDIA_PROBLEMS,
        },
      },
    },
    async (request, reply) => {
      const { format = 'rgb' } = request.query;
      const { data, width, height, timeUs, colour } = await stills.frame(pictureFor(request), format);
      reply.headers({ 'x-frame-width': width, 'x-frame-height': height, 'x-frame-time': timeUs });
      if (colour) reply.headers({ 'x-frame-matrix': colour.matrix, 'x-frame-range': colour.range });
      return sendParts(reply, RAW_TYPE, [data], sendBudget);
    },
  );
};
