import { IdParams } from '../../../shared/access.ts';
import { NewRelay, Relay, RelayChanges } from '../../../shared/relays.ts';
import { Type } from '../../../shared/typebox.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const common = { tags: ['Relays'], security: needs('admin') };
const REFUSALS = problems('unauthenticated', 'forbidden');

export const relayRoutes: Routes = async (app, { relays }) => {
  app.get(
    '/relays',
    {
      schema: {
        ...common,
        summary: 'List the relays',
        response: { 200: Type.Object({ relays: Type.Array(Relay) }), ...REFUSALS },
      },
    },
    async () => ({ relays: relays.list() }),
  );

  app.get(
    '/relays/:id',
    {
      schema: {
        ...common,
        summary: 'One relay',
        params: IdParams,
        response: { 200: Relay, ...REFUSALS, ...problems('not-found') },
      },
    },
    async ({ params }) => relays.get(params.id),
  );

  app.post(
    '/relays',
    {
      schema: {
        ...common,
        summary: 'Push a source to an SFU by WHIP, from now on and after every restart',
        body: NewRelay,
        response: { 201: Relay, ...REFUSALS, ...problems('invalid', 'not-found', 'conflict', 'not-stored') },
      },
    },
    async ({ body }, reply) => reply.code(201).send(await relays.add(body)),
  );

  app.patch(
    '/relays/:id',
    {
      schema: {
        ...common,
        summary: 'Change a relay, which then connects anew at once',
        params: IdParams,
        body: RelayChanges,
        response: { 200: Relay, ...REFUSALS, ...problems('invalid', 'not-found', 'conflict', 'not-stored') },
      },
    },
    async ({ params, body }) => relays.change(params.id, body),
  );

  app.delete(
    '/relays/:id',
    {
      schema: {
        ...common,
        summary: 'Stop a relay and forget it',
        params: IdParams,
        response: {
          204: Type.Null({ description: 'Removed' }),
          ...REFUSALS,
          ...problems('not-found', 'conflict', 'not-stored'),
        },
      },
    },
    async ({ params }, reply) => {
      await relays.remove(params.id);
      return reply.code(204).send(null);
    },
  );
};
