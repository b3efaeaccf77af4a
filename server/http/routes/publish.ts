// WHIP, by which a publisher connects.
import type { FastifyRequest } from 'fastify';
import type { Size } from '../../../native/yuv.ts';
import { PublishParams } from '../../../shared/publishing.ts';
import { Type } from '../../../shared/typebox.ts';
import { outputNamed } from '../../access/playable-outputs.ts';
import { Refusal } from '../../base/errors.ts';
import { fitsLimit, SIZE_LIMIT } from '../../codecs/limits.ts';
import { isAudioCodec } from '../../codecs/table.ts';
import { endpointOf } from '../../inputs/whip/publications.ts';
import { readPublisherOffer } from '../../inputs/whip/publisher-offer.ts';
import { tracksOf } from '../../rtc/sdp/offer.ts';
import { problems } from '../middleware/problems.ts';
import type { Routes } from '../types.ts';
import { PUBLISHING, PUBLISHING_PROBLEMS } from './publications.ts';
import { addSignalling, reachedBy } from './signalling.ts';

const PATH = '/publish/:name/whip';
const DEFAULT_FPS = 30;

function sizeIn(text: string): Size {
  const [width = 0, height = 0] = text.split('x').map(Number);
  if (!fitsLimit({ width, height })) throw new Refusal('invalid', `size is ${text}; the limit is ${SIZE_LIMIT}`);
  return { width, height };
}

export const publishRoutes: Routes = async (app, services) => {
  const { publications, rtc, catalogue } = services;
  const whip = addSignalling(app, services, {
    name: 'WHIP',
    url: PATH,
    params: PublishParams,
    refusals: PUBLISHING_PROBLEMS,
    schema: { ...PUBLISHING, security: [...PUBLISHING.security, { query: ['publish'] }, { query: ['play'] }] },
    endpointOf: ({ params }: FastifyRequest) => endpointOf((params as { name: string }).name),
  });

  app.post(
    PATH,
    {
      ...whip.options,
      schema: {
        ...whip.schema,
        summary: 'Become a camera and a microphone on the box, or talk through an output (WHIP)',
        description: 'Without the scope publish, only the sound is taken, and it only plays on the output.',
        querystring: Type.Object({
          size: Type.Optional(
            Type.String({
              pattern: '^[1-9]\\d*x[1-9]\\d*$',
              description: "The camera's, such as 1280x720; else that of the first picture",
            }),
          ),
          fps: Type.Optional(
            Type.Integer({ minimum: 1, maximum: 120, description: `The camera's; else ${DEFAULT_FPS}` }),
          ),
          play: Type.Optional(
            Type.String({ description: 'The id of an output to play the sound on; needs the scope play' }),
          ),
          token: Type.Optional(Type.String()),
        }),
        response: { ...whip.responses, ...problems('conflict') },
      },
    },
    async (request, reply) => {
      const { params, query, body, caller } = request;
      const camera = { size: query.size === undefined ? undefined : sizeIn(query.size), fps: query.fps ?? DEFAULT_FPS };
      const outputId = query.play === undefined ? undefined : outputNamed(catalogue, caller.grant, query.play);
      if (!outputId) caller.grant.assertHas('publish', 'publishing without play=');
      const isDevice = caller.grant.has('publish');
      const offer = readPublisherOffer(body, isDevice ? ['video', 'audio'] : ['audio']);
      if (outputId && !tracksOf(offer).some(({ codec }) => isAudioCodec(codec))) {
        throw new Refusal('invalid', 'the SDP offer sends no Opus audio, so there is nothing to play');
      }
      const addresses = await rtc.addressesFor(reachedBy(request));
      return whip.sendAnswer(
        request,
        reply,
        publications.open({ name: params.name, by: caller, offer, addresses, isDevice, outputId, ...camera }),
      );
    },
  );
};
