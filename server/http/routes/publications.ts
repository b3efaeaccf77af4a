// What is published, and where its sound plays.
import { Publication, PublishParams, Speakers } from '../../../shared/publishing.ts';
import { exactly, nullable } from '../../../shared/schema.ts';
import { Type } from '../../../shared/typebox.ts';
import { outputNamed, playableOutputs } from '../../access/playable-outputs.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

export const PUBLISHING = { tags: ['Publishing'], security: [...needs('publish'), ...needs('play')] };
export const PUBLISHING_PROBLEMS = problems('unauthenticated', 'forbidden', 'not-found');

export const publicationRoutes: Routes = async (app, { publications, catalogue }) => {
  app.get(
    '/speakers',
    {
      schema: {
        ...PUBLISHING,
        security: needs('play'),
        summary: 'List the outputs that this token may play on',
        response: { 200: Type.Object({ speakers: Type.Array(Speakers) }), ...problems('unauthenticated', 'forbidden') },
      },
    },
    async ({ caller }) => ({ speakers: playableOutputs(catalogue, caller.grant) }),
  );

  app.get(
    '/publish',
    {
      schema: {
        ...PUBLISHING,
        summary: 'What this token has published; for an admin, what anybody has',
        response: { 200: Type.Object({ publications: Type.Array(Publication) }), ...PUBLISHING_PROBLEMS },
      },
    },
    async ({ caller }) => ({ publications: publications.list(caller.grant) }),
  );

  app.patch(
    '/publish/:name',
    {
      schema: {
        ...PUBLISHING,
        security: needs('play'),
        summary: "Choose the output on which a publisher's sound plays",
        params: PublishParams,
        body: exactly({ play: nullable(Type.String(), 'The id of an output, or null for none') }),
        response: { 200: Publication, ...PUBLISHING_PROBLEMS, ...problems('invalid', 'offline') },
      },
    },
    async ({ params, body: { play }, caller: { grant } }) => {
      const publication = publications.find(params.name, grant);
      publication.playOn(play === null ? undefined : outputNamed(catalogue, grant, play));
      return publication.describe();
    },
  );

  app.delete(
    '/publish/:name',
    {
      schema: {
        ...PUBLISHING,
        summary: 'Disconnect a publisher and remove its nodes at once',
        params: PublishParams,
        querystring: Type.Object({
          session: Type.Optional(
            Type.String({
              description: "The last part of a WHIP session's Location. If another has the name now, 404",
            }),
          ),
        }),
        response: { 204: Type.Null({ description: 'Removed' }), ...PUBLISHING_PROBLEMS },
      },
    },
    async ({ params, query, caller }, reply) => {
      await publications.find(params.name, caller.grant, query.session).close('it was ended on request');
      return reply.code(204).send(null);
    },
  );
};
