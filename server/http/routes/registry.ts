import {
  ClientPermissions,
  NewObject,
  NewSink,
  ParamValues,
  PermissionChanges,
  RegistryObject,
  SerialParams,
} from '../../../shared/graph.ts';
import { exactly, json } from '../../../shared/schema.ts';
import { Type } from '../../../shared/typebox.ts';
import { assertMayWriteParam } from '../../access/mask-rules.ts';
import { FullListings, listNow, prepareList, withList } from '../../graph/listing.ts';
import { find } from '../../graph/lookup.ts';
import { assertNotOwn, createObject, createSink, describeFully } from '../../graph/objects.ts';
import { readParam, sendCommand, writeParam } from '../../graph/params.ts';
import { changePermissions, readPermissions } from '../../graph/permissions.ts';
import { JSON_TYPE, sendParts } from '../middleware/large-answers.ts';
import { Spacing } from '../middleware/pacing.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';
import { DONE, GRAPH_READ, GRAPH_WRITE, READ_PROBLEMS, WRITE_PROBLEMS } from './graph-schema.ts';

const LISTED_BYTES_A_SECOND = 50e6;

const ParamParams = Type.Object({ ...SerialParams.properties, name: Type.String({ description: 'Such as Props' }) });

export const registryRoutes: Routes = async (app, { catalogue, pipewire, sendBudget }) => {
  const listings = new FullListings();
  const spacing = new Spacing(LISTED_BYTES_A_SECOND);

  app.get(
    '/registry',
    {
      schema: {
        ...GRAPH_READ,
        summary: 'List every object, as pw-dump does',
        querystring: Type.Object({
          type: Type.Optional(Type.String({ description: 'Only this type, such as Node' })),
          params: Type.Optional(Type.Boolean({ default: true, description: 'Whether to read info.params' })),
        }),
        response: { 200: Type.Object({ objects: Type.Array(RegistryObject) }), ...READ_PROBLEMS },
      },
    },
    async ({ query: { type, params }, caller }, reply) => {
      const daemon = await pipewire.current();
      if (!params) await prepareList(daemon.graph);
      const items = params ? await listings.list(daemon, type) : listNow(daemon.graph, type);
      await spacing.wait(caller.grant.token.id, items.length);
      return sendParts(reply, JSON_TYPE, withList('objects', items), sendBudget);
    },
  );

  app.post(
    '/registry',
    {
      schema: {
        ...GRAPH_WRITE,
        // This needs `admin`, because a factory loads whichever plugin it is told to into the daemon.
        security: needs('admin'),
        summary: 'Make an object with a factory. It stays until it is destroyed or PipeWire stops.',
        body: NewObject,
        response: { 201: RegistryObject, ...WRITE_PROBLEMS },
      },
    },
    async ({ body }, reply) => {
      const daemon = await pipewire.current();
      return reply.code(201).send(await describeFully(daemon, await createObject(daemon.graph, body)));
    },
  );

  app.post(
    '/sinks',
    {
      schema: {
        ...GRAPH_WRITE,
        summary: 'Make a virtual sink. What plays on it becomes a source of the kind speakers.',
        body: NewSink,
        response: { 201: RegistryObject, ...WRITE_PROBLEMS },
      },
    },
    async ({ body }, reply) => {
      const daemon = await pipewire.current();
      return reply.code(201).send(await describeFully(daemon, await createSink(daemon.graph, body)));
    },
  );

  app.get(
    '/registry/:serial',
    {
      schema: {
        ...GRAPH_READ,
        summary: 'Get one object',
        params: SerialParams,
        response: { 200: RegistryObject, ...READ_PROBLEMS },
      },
    },
    async ({ params }) => {
      const daemon = await pipewire.current();
      return describeFully(daemon, find(daemon.graph, params.serial));
    },
  );

  app.delete(
    '/registry/:serial',
    {
      schema: {
        ...GRAPH_WRITE,
        summary: 'Destroy an object, or disconnect a client',
        params: SerialParams,
        response: DONE,
      },
    },
    async ({ params }, reply) => {
      const daemon = await pipewire.current();
      const object = find(daemon.graph, params.serial);
      assertNotOwn(daemon, object);
      await daemon.graph.destroy(object);
      return reply.code(204).send(null);
    },
  );

  app.get(
    '/registry/:serial/params/:name',
    {
      schema: {
        ...GRAPH_READ,
        summary: 'Read a parameter of a device, a node or a port',
        params: ParamParams,
        response: { 200: ParamValues, ...READ_PROBLEMS },
      },
    },
    async ({ params }) => readParam((await pipewire.current()).graph, params.serial, params.name),
  );

  app.put(
    '/registry/:serial/params/:name',
    {
      schema: {
        ...GRAPH_WRITE,
        summary: 'Set a parameter of a device or a node, and read it back',
        params: ParamParams,
        body: json('One value or a list of them, in the form in which they are read'),
        response: { 200: ParamValues, ...WRITE_PROBLEMS },
      },
    },
    async ({ params, body, caller }) => {
      const daemon = await pipewire.current();
      const object = find(daemon.graph, params.serial);
      assertMayWriteParam(caller.grant, catalogue, { object, name: params.name, body });
      return writeParam(daemon, params, body, caller.grant);
    },
  );

  app.post(
    '/registry/:serial/commands',
    {
      schema: {
        ...GRAPH_WRITE,
        summary: 'Send a command to a node',
        params: SerialParams,
        body: exactly({ command: Type.String({ description: 'Such as Suspend' }) }),
        response: DONE,
      },
    },
    async ({ params, body }, reply) => {
      await sendCommand((await pipewire.current()).graph, params.serial, body.command);
      return reply.code(204).send(null);
    },
  );

  app.get(
    '/registry/:serial/permissions',
    {
      schema: {
        ...GRAPH_READ,
        summary: "Read a PipeWire client's permissions",
        params: SerialParams,
        response: { 200: ClientPermissions, ...READ_PROBLEMS },
      },
    },
    async ({ params }) => readPermissions((await pipewire.current()).graph, params.serial),
  );

  app.put(
    '/registry/:serial/permissions',
    {
      schema: {
        ...GRAPH_WRITE,
        summary: "Change a PipeWire client's permissions",
        params: SerialParams,
        body: PermissionChanges,
        response: { 200: ClientPermissions, ...WRITE_PROBLEMS },
      },
    },
    async ({ params, body }) => changePermissions(await pipewire.current(), params.serial, body),
  );
};
