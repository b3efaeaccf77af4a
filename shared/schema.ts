import { type Static, type TSchema, Type } from 'typebox';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
export type JsonObject = Record<string, Json>;

export const json = <Value = Json>(description: string) => Type.Unsafe<Value>({ description });

/** As a list of types and not `anyOf`, where validation would coerce null into the first alternative. */
export const nullable = <Schema extends TSchema & { type: string }>(schema: Schema, description: string) =>
  Type.Unsafe<Static<Schema> | null>({ ...schema, type: [schema.type, 'null'], description });

/** A request's body. A misspelt key is an error, and not a change that silently does nothing. */
export const exactly = <Shape extends Record<string, TSchema>>(shape: Shape) =>
  Type.Object(shape, { additionalProperties: false });

/** C strings end at a NUL, so the rest would be lost. */
export const text = (description: string, maxLength = 1024) =>
  Type.String({ description, minLength: 1, maxLength, pattern: '^[^\\u0000]*$' });
