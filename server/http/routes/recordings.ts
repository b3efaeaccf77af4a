import { addAbortSignal, Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { clipFileName, MAX_CLIP_SECONDS } from '../../../shared/clips.ts';
import { RecordedSourceList, SpanList } from '../../../shared/recordings.ts';
import { exactly } from '../../../shared/schema.ts';
import { SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { Budget } from '../../base/budget.ts';
import { Refusal } from '../../base/errors.ts';
import type { Clip } from '../../recordings/clip/clip.ts';
import type { Stretch } from '../../recordings/library.ts';
import type { SourceRef } from '../../recordings/names.ts';
import { fitRange, parseRange } from '../byte-range.ts';
import { AUDITED_ELSEWHERE } from '../middleware/audit.ts';
import { OF_ANY_SOURCE } from '../middleware/auth.ts';
import { problems } from '../middleware/problems.ts';
import { needs, needsForMedia } from '../middleware/security.ts';
import type { Routes } from '../types.ts';
import { binary } from './media-schema.ts';
import { stretchIn, timeIn } from './stretch.ts';

/** Each clip that is being sent holds up to two blocks of a file in memory. */
const MAX_CLIPS_AT_ONCE = 128;

const tags = ['Recordings'];
const PROBLEMS = problems('invalid', 'unauthenticated', 'forbidden', 'not-found', 'unavailable');
const StretchQuery = {
  from: Type.Optional(Type.String({ description: 'In RFC 3339. By default, the first recording' })),
  to: Type.Optional(Type.String({ description: 'In RFC 3339. By default, the last recording' })),
};

function clipStretchIn({ start, duration }: { start: string; duration: number }): Stretch {
  const fromMs = timeIn('start', start);
  if (duration > 0 && duration <= MAX_CLIP_SECONDS) return { fromMs, toMs: fromMs + 1000 * duration };
  throw new Refusal('invalid', `duration is ${duration}: expected more than 0 and at most ${MAX_CLIP_SECONDS} seconds`);
}

/** Sets the status and the headers for the range that was asked for, and returns its bytes' place. */
function chooseRange({ headers }: FastifyRequest, reply: FastifyReply, { length, tag }: Clip) {
  const etag = `"${tag}"`;
  const isCurrent = headers['if-range'] === undefined || headers['if-range'] === etag;
  const wanted = isCurrent ? parseRange(headers.range) : undefined;
  const range = wanted ? fitRange(wanted, length) : { start: 0, end: length };
  if (!range) {
    reply.header('content-range', `bytes */${length}`);
    throw new Refusal('out-of-range', `the clip has ${length} bytes`);
  }
  if (wanted) reply.code(206).header('content-range', `bytes ${range.start}-${range.end - 1}/${length}`);
  reply.headers({ etag, 'accept-ranges': 'bytes', 'content-length': range.end - range.start });
  return range;
}

export const recordingRoutes: Routes = async (app, { audit, recordings, takers }) => {
  let clipsBeingSent = 0;
  const clips = new Budget('clips', { limit: () => MAX_CLIPS_AT_ONCE, used: () => clipsBeingSent });

  /** Reads a request's times. If they are bad, the answer also says which times there are. */
  async function explained(source: SourceRef, read: () => Stretch): Promise<Stretch> {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      throw new Refusal('invalid', `${error.message}; ${await recordings.whatThereIs(source)}`);
    }
  }

  function holdPlaceFor({ raw }: FastifyReply): void {
    if (clips.isFull) throw clips.refusal(`${MAX_CLIPS_AT_ONCE} clips are being sent, which is the limit`);
    if (raw.closed) return;
    clipsBeingSent++;
    raw.once('close', () => clipsBeingSent--);
  }

  app.get(
    '/recordings',
    {
      schema: {
        tags,
        security: needs('recordings'),
        summary: 'List the sources that have recordings, also those that are gone',
        response: { 200: RecordedSourceList, ...problems('unauthenticated', 'forbidden', 'unavailable') },
      },
    },
    async ({ caller }) => ({ sources: await recordings.sourcesFor(caller.grant) }),
  );

  app.get(
    '/sources/:id/recordings',
    {
      config: OF_ANY_SOURCE,
      schema: {
        tags,
        security: needs('recordings'),
        summary: 'List the stretches of time that were recorded',
        params: SourceParams,
        querystring: Type.Object(StretchQuery),
        response: { 200: SpanList, ...PROBLEMS },
      },
    },
    async ({ params, query, caller }) => {
      const [source] = await recordings.resolve(params.id, caller.grant);
      return { spans: await recordings.spans(source, await explained(source, () => stretchIn(query))) };
    },
  );

  app.delete(
    '/sources/:id/recordings',
    {
      config: { ...OF_ANY_SOURCE, ...AUDITED_ELSEWHERE },
      schema: {
        tags,
        security: needs('admin'),
        summary: 'Delete what was recorded between two times, or all of it',
        params: SourceParams,
        // A misspelt key would otherwise delete more than was meant.
        querystring: exactly(StretchQuery),
        response: { 204: Type.Null({ description: 'It is deleted' }), ...PROBLEMS },
      },
    },
    async ({ params, query, caller }, reply) => {
      const sources = await recordings.resolve(params.id, caller.grant);
      const stretch = await explained(sources[0], () => stretchIn(query));
      const what = `deleted the recordings from ${query.from ?? 'the first'} to ${query.to ?? 'the last'}`;
      audit.record('write', what, { by: caller, source: sources[0].id });
      for (const source of sources) await recordings.erase(source, stretch);
      return reply.code(204).send(null);
    },
  );

  const clipSchema = {
    tags,
    security: needsForMedia('recordings'),
    summary: 'A stretch of the recordings as a plain MP4. Gaps are left out.',
    params: SourceParams,
    querystring: Type.Object({
      start: Type.String({ description: 'In RFC 3339' }),
      duration: Type.Number({ description: `In seconds, ${MAX_CLIP_SECONDS} at most` }),
    }),
    response: {
      200: binary('video/mp4', 'The clip'),
      206: binary('video/mp4', 'The bytes that Range asks for'),
      ...PROBLEMS,
      ...problems('out-of-range'),
    },
  };
  app.get('/sources/:id/clip.mp4', { config: OF_ANY_SOURCE, schema: clipSchema }, async (request, reply) => {
    const { params, query, caller, headers, method } = request;
    holdPlaceFor(reply);
    const [source] = await recordings.resolve(params.id, caller.grant);
    const stretch = await explained(source, () => clipStretchIn(query));
    const wanted = parseRange(headers.range);
    const range = wanted && (wanted.first === 0 ? 'start' : 'further');
    const clip = await recordings.clip({ source, by: caller, range, ...stretch });
    const { start, end } = chooseRange(request, reply, clip);
    reply
      .type('video/mp4')
      .header('content-disposition', `inline; filename="${clipFileName(source.id, stretch.fromMs)}"`);
    // Fastify would read a body to its end before it drops it.
    if (method === 'HEAD') return reply.send(Readable.from([]) as unknown as Buffer);
    audit.record('view', `played the recording from ${query.start}`, { by: caller, source: source.id });
    takers.note(caller, source.id, 'clip');
    const bytes = Readable.from(clip.read(start, end), { objectMode: false });
    caller.grant.assertLive();
    return reply.send(addAbortSignal(caller.grant.ended, bytes) as unknown as Buffer);
  });
};
