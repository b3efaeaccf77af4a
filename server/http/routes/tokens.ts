import { IdParams, IssuedToken, NewShare, NewToken, Share, Token } from '../../../shared/access.ts';
import { Type } from '../../../shared/typebox.ts';
import { Refusal } from '../../base/errors.ts';
import { AUDITED_ELSEWHERE } from '../middleware/audit.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const SHARE_LIFE_S = 86_400;
const tags = ['Access'];
const common = { tags, security: needs('admin') };
const REFUSALS = problems('unauthenticated', 'forbidden');
const LeaseKey = Type.Optional(
  Type.String({ description: 'For a user: renews the streams that were opened with this key. Any route takes it' }),
);
const ISSUE_PROBLEMS = { ...REFUSALS, ...problems('invalid', 'conflict', 'not-stored') };

export const tokenRoutes: Routes = async (app, { access, catalogue, identity }) => {
  app.get(
    '/me',
    {
      schema: {
        tags,
        security: needs(),
        summary: 'What this token or user may do',
        querystring: Type.Object({ lease: LeaseKey }),
        response: { 200: Token, ...REFUSALS, ...problems('unavailable') },
      },
    },
    async ({ caller }) => caller.grant.token,
  );

  app.get(
    '/tokens',
    {
      schema: {
        ...common,
        summary: 'List the tokens and share links that were made here',
        response: { 200: Type.Object({ tokens: Type.Array(Token) }), ...REFUSALS },
      },
    },
    async () => ({ tokens: access.list() }),
  );

  app.post(
    '/tokens',
    {
      config: AUDITED_ELSEWHERE,
      schema: { ...common, summary: 'Make a token', body: NewToken, response: { 201: IssuedToken, ...ISSUE_PROBLEMS } },
    },
    async ({ body, caller }, reply) => {
      const sources = body.sources?.map((id) => catalogue.currentId(id));
      return reply.code(201).send(await access.issue({ ...body, sources }, caller));
    },
  );

  app.delete(
    '/tokens/:id',
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...common,
        summary: 'Revoke a token or a share link, and end its streams',
        description: "With a user's id, it ends that user's streams. Only the identity provider can keep a user out.",
        params: IdParams,
        response: { 204: Type.Null({ description: 'Revoked' }), ...REFUSALS, ...problems('not-found', 'not-stored') },
      },
    },
    async ({ params, caller }, reply) => {
      if (!identity?.users.revoke(params.id, caller)) await access.revoke(params.id, caller);
      return reply.code(204).send(null);
    },
  );

  app.post(
    '/shares',
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...common,
        summary: 'Make a link that plays one source until it expires. It is a token like any other.',
        body: NewShare,
        response: { 201: Share, ...ISSUE_PROBLEMS, ...problems('not-found') },
      },
    },
    async ({ body, sources, caller, protocol, host }, reply) => {
      const source = sources.get(body.source);
      if (body.sound && !source.audio) throw new Refusal('invalid', `source ${source.id} has no paired sound`);
      const shared = body.sound && source.audio ? [source, sources.get(source.audio)] : [source];
      const { name = access.unusedName(`link to ${source.id}`), expiresIn = SHARE_LIFE_S, maxViewers } = body;
      const scopes = shared.map(({ kind }) => kind);
      const issued = await access.issue(
        { name, scopes, sources: shared.map(({ id }) => id), expiresIn, maxViewers },
        caller,
      );
      // The token goes into the fragment, which a browser sends to no server and puts in no Referer.
      return reply.code(201).send({ ...issued, url: `${protocol}://${host}/watch.html#${issued.token}` });
    },
  );
};
