// What the two ways to publish have in common.
import type { FastifyRequest } from 'fastify';
import type { Size } from '../../../native/yuv.ts';
import { type Static, Type } from '../../../shared/typebox.ts';
import { outputNamed } from '../../access/playable-outputs.ts';
import { Refusal } from '../../base/errors.ts';
import { fitsLimit, SIZE_LIMIT } from '../../codecs/limits.ts';
import type { PublishRequest } from '../../inputs/publishing/publications.ts';
import type { Catalogue } from '../../sources/catalogue.ts';
import type { Security } from '../middleware/security.ts';
import { PUBLISHING } from './publications.ts';

const DEFAULT_FPS = 30;

/** A publisher may also give its token in the query. */
const security: Security = [...PUBLISHING.security, { query: ['publish'] }, { query: ['play'] }];
export const SENDING = { ...PUBLISHING, security };

export const PublishQuery = Type.Object({
  size: Type.Optional(
    Type.String({
      pattern: '^[1-9]\\d*x[1-9]\\d*$',
      description: "The camera's, such as 1280x720; else that of the first picture",
    }),
  ),
  fps: Type.Optional(Type.Integer({ minimum: 1, maximum: 120, description: `The camera's; else ${DEFAULT_FPS}` })),
  play: Type.Optional(Type.String({ description: 'The id of an output to play the sound on; needs the scope play' })),
  token: Type.Optional(Type.String()),
});

function sizeIn(text: string): Size {
  const [width = 0, height = 0] = text.split('x').map(Number);
  if (!fitsLimit({ width, height })) throw new Refusal('invalid', `size is ${text}; the limit is ${SIZE_LIMIT}`);
  return { width, height };
}

/** Throws a Refusal if the caller may not publish so. */
export function publishRequestOf(
  { params, query, caller }: FastifyRequest<{ Params: { name: string }; Querystring: Static<typeof PublishQuery> }>,
  catalogue: Catalogue,
): PublishRequest {
  const size = query.size === undefined ? undefined : sizeIn(query.size);
  const outputId = query.play === undefined ? undefined : outputNamed(catalogue, caller.grant, query.play);
  if (!outputId) caller.grant.assertHas('publish', 'publishing without play=');
  const isDevice = caller.grant.has('publish');
  return { name: params.name, by: caller, size, fps: query.fps ?? DEFAULT_FPS, isDevice, outputId };
}
