import { Ajv } from 'ajv';
import type { Static, TSchema } from '../../shared/typebox.ts';

/**
 * Stored files are checked by Ajv, which Fastify loads anyway. TypeBox's own checker would add a quarter of a second to
 * every start.
 */
const ajv = new Ajv({ allowUnionTypes: true, meta: false, validateSchema: false });

export const fits = <Schema extends TSchema>(schema: Schema, value: unknown): value is Static<Schema> =>
  ajv.validate(schema, value);
