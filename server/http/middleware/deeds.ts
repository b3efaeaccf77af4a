// What each write does, in words for the audit log. Bodies give only keys and names, because a value may be a secret.
import type { FastifyRequest } from 'fastify';
import type { Graph, GraphObject } from '../../pipewire/graph.ts';
import type { Services } from '../types.ts';

interface Facts {
  params: Record<string, string>;
  body: Record<string, unknown>;
  /** Names the graph's object that has that serial. A name is returned as it is. */
  object(serial: unknown): string;
  relay(id: string | undefined): string;
}

const keysOf = (body: object) => Object.keys(body).join(', ') || 'nothing';

export const DEEDS: Record<string, (facts: Facts) => string> = {
  'PATCH /sources/:id': ({ body }) => `changed its ${keysOf(body)}`,
  'DELETE /sources/:id': () => 'forgot it, with its settings',
  'PATCH /sources/:id/controls': ({ body }) => `set its ${keysOf(body)}`,
  'DELETE /sources/:id/controls': () => 'reset its controls',
  'POST /registry': ({ body }) => `made an object with ${body.factory}`,
  'POST /sinks': ({ body }) => `made the sink ${body.name}`,
  'DELETE /registry/:serial': ({ params, object }) => `destroyed ${object(params.serial)}`,
  'PUT /registry/:serial/params/:name': ({ params, object }) => `set ${params.name} of ${object(params.serial)}`,
  'POST /registry/:serial/commands': ({ params, body, object }) => `sent ${body.command} to ${object(params.serial)}`,
  'PUT /registry/:serial/permissions': ({ params, object }) => `changed the permissions of ${object(params.serial)}`,
  'POST /links': ({ body, object }) => `linked ${object(body.output)} to ${object(body.input)}`,
  'DELETE /links/:serial': ({ params, object }) => `removed ${object(params.serial)}`,
  'DELETE /metadata/:name': ({ params }) => `cleared the metadata ${params.name}`,
  'PUT /metadata/:name/:key': ({ params }) => `set ${params.key} in the metadata ${params.name}`,
  'DELETE /metadata/:name/:key': ({ params }) => `removed ${params.key} from the metadata ${params.name}`,
  'POST /portal/camera': () => 'asked the desktop for its cameras',
  'DELETE /portal/camera': () => "gave the desktop's cameras up",
  'POST /screencasts': () => 'asked the desktop for a screen',
  'POST /screencasts/:id/start': ({ params }) => `asked the desktop again for ${params.id}`,
  'DELETE /screencasts/:id': ({ params }) => `stopped sharing ${params.id}`,
  'PATCH /publish/:name': ({ params, body }) => `played ${params.name} on ${body.play ?? 'no output'}`,
  'DELETE /publish/:name': ({ params }) => `ended the publication ${params.name}`,
  'POST /relays': ({ body }) => `made a relay of ${body.source} to ${hostOf(String(body.url))}`,
  'PATCH /relays/:id': ({ params, body, relay }) => `changed the ${keysOf(body)} of ${relay(params.id)}`,
  'DELETE /relays/:id': ({ params, relay }) => `removed ${relay(params.id)}`,
};

const hostOf = (url: string) => (URL.canParse(url) ? new URL(url).host : '');

function nameOf(graph: Graph, { type, props, serial }: GraphObject): string {
  const port = (id: string | undefined) => {
    const { props: ofPort = {} } = graph.get('Port', id) ?? {};
    return `${graph.get('Node', ofPort['node.id'])?.props['node.name']}:${ofPort['port.name']}`;
  };
  if (type === 'Link') return `the link from ${port(props['link.output.port'])} to ${port(props['link.input.port'])}`;
  if (type === 'Port') return `${graph.get('Node', props['node.id'])?.props['node.name']}:${props['port.name']}`;
  return props['node.name'] ?? props['device.name'] ?? props['application.name'] ?? `the ${type} ${serial}`;
}

export function deedOf(request: FastifyRequest, { pipewire, relays }: Services): string | undefined {
  const graph = pipewire.daemon?.graph;
  return DEEDS[`${request.method} ${request.routeOptions.url?.replace('/api/v1', '')}`]?.({
    params: request.params as Facts['params'],
    body: (request.body ?? {}) as Facts['body'],
    object(serial) {
      const object = graph?.withSerial(Number(serial));
      return graph && object ? nameOf(graph, object) : String(serial);
    },
    relay: (id) => `the relay ${relays.list().find((relay) => relay.id === id)?.name}`,
  });
}
