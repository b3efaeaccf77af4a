import { AnyKind, AnySource, Source, SourceChanges, SourceList, SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { assertMayConfigure } from '../../access/mask-rules.ts';
import { assertFitting } from '../../sources/selection.ts';
import { OF_STATUS, TAKES_MIDI } from '../middleware/auth.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const tags = ['Sources'];
const WRITE_PROBLEMS = problems('unauthenticated', 'forbidden', 'not-found', 'conflict', 'not-stored');

export const sourceRoutes: Routes = async (app, { catalogue, knownSources, midiPorts }) => {
  app.get(
    '/sources',
    {
      config: OF_STATUS,
      schema: {
        tags,
        security: needs(),
        summary: 'List the sources that the token reaches',
        description: 'MIDI ports are listed only with kind=midi.',
        querystring: Type.Object({ kind: Type.Optional(AnyKind) }),
        response: { 200: SourceList, ...problems('invalid', 'unauthenticated') },
      },
    },
    async ({ sources, caller, query: { kind } }) => {
      if (kind === 'midi') return { sources: midiPorts.list().filter((port) => caller.grant.lists(port)) };
      return { sources: sources.list().filter((source) => source.kind === (kind ?? source.kind)) };
    },
  );

  app.get(
    '/sources/:id',
    {
      config: { ...TAKES_MIDI, ...OF_STATUS },
      schema: {
        tags,
        security: needs(),
        summary: 'Get one source',
        params: SourceParams,
        response: { 200: AnySource, ...problems('unauthenticated', 'not-found') },
      },
    },
    async ({ params, sources, midiPort }) => midiPort ?? sources.get(params.id),
  );

  app.patch(
    '/sources/:id',
    {
      schema: {
        tags,
        security: needs('control'),
        summary: "Change a source's settings. They are kept across restarts. Masks and the crop need admin.",
        params: SourceParams,
        body: SourceChanges,
        response: { 200: Source, ...WRITE_PROBLEMS, ...problems('invalid') },
      },
    },
    async ({ params: { id }, body, sources, caller }) => {
      assertMayConfigure(caller.grant, catalogue.get(id), body);
      assertFitting(sources, sources.get(id), body);
      await catalogue.configure(id, body);
      return sources.get(id);
    },
  );

  app.delete(
    '/sources/:id',
    {
      schema: {
        tags,
        security: needs('admin'),
        summary: 'Forget a source that is offline, with its settings and masks. Its recordings stay.',
        params: SourceParams,
        response: { 204: Type.Null({ description: 'Forgotten' }), ...WRITE_PROBLEMS },
      },
    },
    async ({ params }, reply) => {
      await knownSources.forget(params.id);
      return reply.code(204).send(null);
    },
  );
};
