import { IdParams, IssuedToken, NewToken, Token } from '../../../shared/access.ts';
import { Type } from '../../../shared/typebox.ts';
import { AUDITED_ELSEWHERE } from '../middleware/audit.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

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
        summary: 'List the tokens and share links that were made here, and those of the config file',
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
        response: {
          204: Type.Null({ description: 'Revoked' }),
          ...REFUSALS,
          ...problems('not-found', 'conflict', 'not-stored'),
        },
      },
    },
    async ({ params, caller }, reply) => {
      if (!identity?.users.revoke(params.id, caller)) await access.revoke(params.id, caller);
      return reply.code(204).send(null);
    },
  );
};
