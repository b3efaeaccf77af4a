import { AnyKind, AnySource, Source, SourceChanges, SourceList, SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { assertMayConfigure } from '../../access/mask-rules.ts';
import { assertFitting } from '../../sources/selection.ts';
import { TAKES_MIDI } from '../middleware/auth.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const tags = ['Sources'];

export const sourceRoutes: Routes = async (app, { catalogue, midiPorts }) => {
  app.get(
    '/sources',
    {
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
      if (kind === 'midi') return { sources: midiPorts.list().filter((port) => caller.grant.sees(port)) };
      return { sources: sources.list().filter((source) => source.kind === (kind ?? source.kind)) };
    },
  );

  app.get(
    '/sources/:id',
    {
      config: TAKES_MIDI,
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
        response: { 200: Source, ...problems('invalid', 'unauthenticated', 'forbidden', 'not-found', 'not-stored') },
      },
    },
    async ({ params: { id }, body, sources, caller }) => {
      assertMayConfigure(caller.grant, catalogue.get(id), body);
      assertFitting(sources, sources.get(id), body);
      await catalogue.configure(id, body);
      return sources.get(id);
    },
  );
};
