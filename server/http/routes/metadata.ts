import { Metadata, MetadataEntry, MetadataValue } from '../../../shared/graph.ts';
import { text } from '../../../shared/schema.ts';
import { Type } from '../../../shared/typebox.ts';
import {
  clearMetadata,
  deleteEntry,
  metadataNamed,
  readEntry,
  readMetadata,
  writeEntry,
} from '../../graph/metadata.ts';
import type { Routes } from '../types.ts';
import { DONE, GRAPH_READ, GRAPH_WRITE, READ_PROBLEMS, WRITE_PROBLEMS } from './graph-schema.ts';

const NameParams = Type.Object({ name: Type.String({ description: 'Such as default or settings' }) });
const ENTRY = {
  params: Type.Object({ ...NameParams.properties, key: text('Such as default.configured.audio.sink') }),
  querystring: Type.Object({
    serial: Type.Optional(Type.Integer({ description: 'The object that the entry is about, if not the daemon' })),
  }),
};

/**
 * Only these metadata can be written without `admin`. Others can make the session manager run code: WirePlumber loads
 * the modules that `sm-objects` names.
 */
const HARMLESS = ['default', 'settings', 'route-settings', 'filters', 'sm-settings', 'persistent-sm-settings'];

export const metadataRoutes: Routes = async (app, { pipewire }) => {
  app.addHook('preHandler', async ({ method, params, caller }) => {
    const isWrite = method === 'PUT' || method === 'DELETE';
    if (isWrite && !HARMLESS.includes((params as { name: string }).name))
      caller.grant.assertHas('admin', 'that metadata');
  });

  app.get(
    '/metadata',
    {
      schema: {
        ...GRAPH_READ,
        summary: 'List all metadata',
        response: { 200: Type.Object({ metadata: Type.Array(Metadata) }), ...READ_PROBLEMS },
      },
    },
    async () => {
      const daemon = await pipewire.current();
      return {
        metadata: await Promise.all(daemon.graph.all('Metadata').map((object) => readMetadata(daemon, object))),
      };
    },
  );

  app.get(
    '/metadata/:name',
    {
      schema: {
        ...GRAPH_READ,
        summary: 'Get one metadata object',
        params: NameParams,
        response: { 200: Metadata, ...READ_PROBLEMS },
      },
    },
    async ({ params }) => {
      const daemon = await pipewire.current();
      return readMetadata(daemon, metadataNamed(daemon.graph, params.name));
    },
  );

  app.delete(
    '/metadata/:name',
    { schema: { ...GRAPH_WRITE, summary: 'Remove all of its entries', params: NameParams, response: DONE } },
    async ({ params }, reply) => {
      await clearMetadata(await pipewire.current(), params.name);
      return reply.code(204).send(null);
    },
  );

  app.get(
    '/metadata/:name/:key',
    {
      schema: { ...GRAPH_READ, ...ENTRY, summary: 'Get an entry', response: { 200: MetadataEntry, ...READ_PROBLEMS } },
    },
    async ({ params, query }) => readEntry(await pipewire.current(), { ...params, serial: query.serial }),
  );

  app.put(
    '/metadata/:name/:key',
    {
      schema: {
        ...GRAPH_WRITE,
        ...ENTRY,
        summary: 'Set an entry, such as a default device',
        body: MetadataValue,
        response: { 200: MetadataEntry, ...WRITE_PROBLEMS },
      },
    },
    async ({ params, query, body }) => writeEntry(await pipewire.current(), { ...params, serial: query.serial }, body),
  );

  app.delete(
    '/metadata/:name/:key',
    { schema: { ...GRAPH_WRITE, ...ENTRY, summary: 'Remove an entry', response: DONE } },
    async ({ params, query }, reply) => {
      await deleteEntry(await pipewire.current(), { ...params, serial: query.serial });
      return reply.code(204).send(null);
    },
  );
};
