// WHIP, by which a publisher connects.
import type { FastifyRequest } from 'fastify';
import { PublishParams } from '../../../shared/publishing.ts';
import { Refusal } from '../../base/errors.ts';
import { isAudioCodec } from '../../codecs/table.ts';
import { readPublisherOffer } from '../../inputs/whip/publisher-offer.ts';
import { endpointOf, openWhipSender } from '../../inputs/whip/whip-sender.ts';
import { tracksOf } from '../../rtc/sdp/offer.ts';
import { problems } from '../middleware/problems.ts';
import type { Routes } from '../types.ts';
import { PUBLISHING_PROBLEMS } from './publications.ts';
import { PublishQuery, publishRequestOf, SENDING } from './publish-request.ts';
import { addSignalling, reachedBy } from './signalling.ts';

const PATH = '/publish/:name/whip';

export const publishRoutes: Routes = async (app, services) => {
  const { publications, rtc, catalogue } = services;
  const whip = addSignalling(app, services, {
    name: 'WHIP',
    url: PATH,
    params: PublishParams,
    refusals: PUBLISHING_PROBLEMS,
    schema: SENDING,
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
        querystring: PublishQuery,
        response: { ...whip.responses, ...problems('conflict') },
      },
    },
    async (request, reply) => {
      const wanted = publishRequestOf(request, catalogue);
      const { name, isDevice, outputId } = wanted;
      const offer = readPublisherOffer(request.body, isDevice ? ['video', 'audio'] : ['audio']);
      if (outputId && !tracksOf(offer).some(({ codec }) => isAudioCodec(codec))) {
        throw new Refusal('invalid', 'the SDP offer sends no Opus audio, so there is nothing to play');
      }
      const addresses = await rtc.addressesFor(reachedBy(request));
      const sender = publications.open(wanted, (listener) => openWhipSender(rtc, { name, offer, addresses }, listener));
      return whip.sendAnswer(request, reply, sender);
    },
  );
};
