import { LinkList, NewLinks, SerialParams } from '../../../shared/graph.ts';
import { assertMayLinkFrom } from '../../access/mask-rules.ts';
import { describe } from '../../graph/describe.ts';
import { createLinks } from '../../graph/links.ts';
import { listNow, withList } from '../../graph/listing.ts';
import { find } from '../../graph/lookup.ts';
import { JSON_TYPE, sendParts } from '../middleware/large-answers.ts';
import type { Routes } from '../types.ts';
import { DONE, GRAPH_READ, GRAPH_WRITE, READ_PROBLEMS, WRITE_PROBLEMS } from './graph-schema.ts';

export const linkRoutes: Routes = async (app, { catalogue, pipewire, sendBudget }) => {
  app.get(
    '/links',
    { schema: { ...GRAPH_READ, summary: 'List the links', response: { 200: LinkList, ...READ_PROBLEMS } } },
    async (_, reply) => {
      const { graph } = await pipewire.current();
      return sendParts(reply, JSON_TYPE, withList('links', listNow(graph, 'Link')), sendBudget);
    },
  );

  app.post(
    '/links',
    {
      schema: {
        ...GRAPH_WRITE,
        summary: 'Link two ports, or two nodes channel by channel. It makes all that are missing, or none.',
        body: NewLinks,
        response: { 201: LinkList, ...WRITE_PROBLEMS },
      },
    },
    async ({ body, caller }, reply) => {
      const { graph } = await pipewire.current();
      const links = await createLinks(graph, body, (port) => assertMayLinkFrom(caller.grant, catalogue, port));
      return reply.code(201).send({ links: links.map((link) => describe(graph, link)) });
    },
  );

  app.delete(
    '/links/:serial',
    { schema: { ...GRAPH_WRITE, summary: 'Remove a link', params: SerialParams, response: DONE } },
    async ({ params }, reply) => {
      const { graph } = await pipewire.current();
      await graph.destroy(find(graph, params.serial, 'Link'));
      return reply.code(204).send(null);
    },
  );
};
