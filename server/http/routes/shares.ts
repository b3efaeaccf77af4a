import { IdParams, NewShare, Share, Token } from '../../../shared/access.ts';
import { Type } from '../../../shared/typebox.ts';
import type { Caller } from '../../access/grant.ts';
import { Refusal } from '../../base/errors.ts';
import { baseUrlOf } from '../base-url.ts';
import { AUDITED_ELSEWHERE } from '../middleware/audit.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const LIFE_S = 86_400;
const common = { tags: ['Access'], security: needs('share') };
const REFUSALS = problems('unauthenticated', 'forbidden');

export const shareRoutes: Routes = async (app, { access, outputs: { publicUrl } }) => {
  const linksOf = ({ grant }: Caller) =>
    access.list().filter(({ madeBy }) => madeBy && (madeBy === grant.token.id || grant.has('admin')));

  app.post(
    '/shares',
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...common,
        summary: 'Make a link that plays one source until it expires. It is a token like any other.',
        description: 'A link that no admin makes reaches no further than its maker, and ends with it.',
        body: NewShare,
        response: { 201: Share, ...REFUSALS, ...problems('invalid', 'conflict', 'not-found', 'not-stored') },
      },
    },
    async (request, reply) => {
      const { body, sources, caller } = request;
      const source = sources.get(body.source);
      if (body.sound && !source.audio) throw new Refusal('invalid', `source ${source.id} has no paired sound`);
      const shared = body.sound && source.audio ? [source, sources.get(source.audio)] : [source];
      const { name = access.unusedName(`link to ${source.id}`), expiresIn = LIFE_S, maxViewers } = body;
      const scopes = shared.map(({ kind }) => kind);
      const issued = await access.issue(
        { name, scopes, sources: shared.map(({ id }) => id), expiresIn, maxViewers },
        caller,
      );
      // The token goes into the fragment, which a browser sends to no server and puts in no Referer.
      const url = `${baseUrlOf(request, publicUrl)}/watch.html#${issued.token}`;
      return reply.code(201).send({ ...issued, url, publicUrl });
    },
  );

  app.get(
    '/shares',
    {
      schema: {
        ...common,
        summary: 'List the links that this token has made; for an admin, those of every token with the scope share',
        response: { 200: Type.Object({ shares: Type.Array(Token) }), ...REFUSALS },
      },
    },
    async ({ caller }) => ({ shares: linksOf(caller) }),
  );

  app.delete(
    '/shares/:id',
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...common,
        summary: 'Revoke one of those links, and end its streams',
        params: IdParams,
        response: { 204: Type.Null({ description: 'Revoked' }), ...REFUSALS, ...problems('not-found', 'not-stored') },
      },
    },
    async ({ params, caller }, reply) => {
      if (!linksOf(caller).some(({ id }) => id === params.id))
        throw new Refusal('not-found', 'this token has made no link with that id');
      await access.revoke(params.id, caller);
      return reply.code(204).send(null);
    },
  );
};
