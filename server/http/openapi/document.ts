// The OpenAPI document, which is made from the routes' schemas on its first request.
import swagger from '@fastify/swagger';
import type { FastifyInstance, FastifySchema } from 'fastify';
import { description, version } from '../../base/project.ts';
import { baseUrlOf } from '../base-url.ts';
import { JSON_TYPE } from '../middleware/large-answers.ts';
import { PUBLIC, SECURITY_SCHEMES } from '../middleware/security.ts';
import { extractNamed, markNames } from './named-schemas.ts';
import { OPERATION_IDS } from './operation-ids.ts';

/** Call this before any route is added. */
export async function describeRoutes(app: FastifyInstance, prefix: string): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Pipeglass', description, version },
      components: { securitySchemes: SECURITY_SCHEMES },
    },
    transform({ schema, url, route }) {
      const operationId = OPERATION_IDS[`${route.method} ${url.replace(prefix, '')}`];
      const named = markNames({ body: schema?.body, response: schema?.response }) as FastifySchema;
      return { url, schema: { ...schema, ...named, operationId } };
    },
  });
}

export function serveDocument(app: FastifyInstance, prefix: string, publicUrl: string | undefined): void {
  function makeText(): string {
    const { paths: inline, ...head } = app.swagger();
    const { paths, schemas } = extractNamed(inline);
    return JSON.stringify({ ...head, components: { securitySchemes: SECURITY_SCHEMES, schemas }, paths });
  }
  let text: Buffer | undefined;
  app.get(
    `${prefix}/openapi.json`,
    { schema: { summary: 'This document', security: PUBLIC } },
    async (request, reply) => {
      text ??= Buffer.from(makeText());
      // Only `servers` depends on the request, so it is put in front of the rest.
      const servers = Buffer.from(`{"servers":${JSON.stringify([{ url: baseUrlOf(request, publicUrl) }])},`);
      return reply.type(JSON_TYPE).send(Buffer.concat([servers, text.subarray(1)]));
    },
  );
}
