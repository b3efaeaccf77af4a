import type { FastifyReply, FastifyRequest } from 'fastify';
import { PIXEL_FORMATS } from '../../../shared/frames.ts';
import { SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { nowUs, wallOffsetUs } from '../../base/clock.ts';
import { Refusal } from '../../base/errors.ts';
import { MAX_SIDE } from '../../codecs/limits.ts';
import { Polling } from '../../outputs/stills/polling.ts';
import { IMAGE_FORMATS, type ImageFormat, type Later, Stills } from '../../outputs/stills/stills.ts';
import { selectPicture } from '../../sources/selection.ts';
import { sendParts } from '../middleware/large-answers.ts';
import type { Routes } from '../types.ts';
import { binary, MaxWidth, MEDIA_PROBLEMS, MEDIA_ROUTE } from './media-schema.ts';

const THUMBNAIL_WIDTH = 480;
const RAW_TYPE = 'application/octet-stream';
/** `after` waits this long, which is less than proxies and HTTP libraries do. */
const WAIT_MS = 20_000;

const After = Type.Optional(
  Type.Integer({ minimum: 0, description: 'Waits for a picture whose X-Frame-Time is later than this' }),
);
const NO_LATER_PICTURE = {
  204: Type.Null({ description: `With after: the picture has not changed for ${WAIT_MS / 1000} s. Ask again` }),
};

const TIME_HEADERS = {
  'X-Frame-Time': Type.Integer({ description: 'When it was captured, in microseconds on a monotonic clock' }),
  'X-Frame-Date': Type.String({ format: 'date-time', description: 'The same moment on the wall clock' }),
};
const PIXEL_HEADERS = {
  ...TIME_HEADERS,
  'X-Frame-Width': Type.Integer(),
  'X-Frame-Height': Type.Integer(),
  'X-Frame-Matrix': Type.Enum(['bt601', 'bt709'], { description: 'Only for i420' }),
  'X-Frame-Range': Type.Enum(['limited', 'full'], { description: 'Only for i420' }),
};

const timeHeaders = (timeUs: number) => ({
  'x-frame-time': timeUs,
  'x-frame-date': new Date((timeUs + wallOffsetUs()) / 1000).toISOString(),
});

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

  /** Resolves with undefined if no later picture comes in time, or if the client or its token is gone before that. */
  async function takeAfter<Picture>(
    afterUs: number | undefined,
    { request, raw }: FastifyReply,
    take: (later?: Later) => Promise<Picture>,
  ): Promise<Picture | undefined> {
    if (afterUs === undefined) return take();
    if (afterUs > nowUs() + WAIT_MS * 1000)
      throw new Refusal('invalid', 'after is in the future: it takes an X-Frame-Time from since the box last booted');
    const wait = new AbortController();
    const stop = () => wait.abort();
    const timer = clock.after(WAIT_MS, stop);
    const { ended } = request.caller.grant;
    raw.once('close', stop);
    ended.addEventListener('abort', stop);
    try {
      return await take({ afterUs, signal: wait.signal });
    } catch (error) {
      if (error === wait.signal.reason) return undefined;
      throw error;
    } finally {
      timer.close();
      ended.removeEventListener('abort', stop);
    }
  }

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
            after: After,
          }),
          response: {
            200: { ...binary(type, 'The picture'), headers: TIME_HEADERS },
            ...NO_LATER_PICTURE,
            ...MEDIA_PROBLEMS,
          },
        },
      },
      async (request, reply) => {
        const { width, thumbnail, after } = request.query;
        const wanted = thumbnail ? Math.min(width ?? THUMBNAIL_WIDTH, THUMBNAIL_WIDTH) : width;
        const sourceId = pictureFor(request, thumbnail);
        const image = await takeAfter(after, reply, (later) => stills.image(sourceId, format, wanted, later));
        if (!image) return reply.code(204).send(null);
        return reply.type(type).headers(timeHeaders(image.timeUs)).send(image.file);
      },
    );
  }

  app.get(
    '/sources/:id/frame',
    {
      schema: {
        ...MEDIA_ROUTE,
        summary: 'The newest picture as tightly packed pixels',
        params: SourceParams,
        querystring: Type.Object({
          format: Type.Optional(Type.Enum([...PIXEL_FORMATS], { description: 'rgb by default' })),
          width: MaxWidth,
          after: After,
        }),
        response: {
          200: { ...binary(RAW_TYPE, 'The pixels'), headers: PIXEL_HEADERS },
          ...NO_LATER_PICTURE,
          ...MEDIA_PROBLEMS,
        },
      },
    },
    async (request, reply) => {
      const { format: codec = 'rgb', width: maxWidth, after } = request.query;
      const sourceId = pictureFor(request);
      const frame = await takeAfter(after, reply, (later) => stills.frame(sourceId, { codec, maxWidth }, later));
      if (!frame) return reply.code(204).send(null);
      const { data, width, height, timeUs, colour } = frame;
      reply.headers({ 'x-frame-width': width, 'x-frame-height': height, ...timeHeaders(timeUs) });
      if (colour) reply.headers({ 'x-frame-matrix': colour.matrix, 'x-frame-range': colour.range });
      return sendParts(reply, RAW_TYPE, [data], sendBudget);
    },
  );
};
