import { type Static, type TSchema, Type } from './typebox.ts';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
export type JsonObject = Record<string, Json>;

export const json = <Value = Json>(description: string) => Type.Unsafe<Value>({ description });

/**
 * Allows null too. It uses a list of types, because with `anyOf` validation would coerce null into the first
 * alternative.
 */
export const nullable = <Schema extends TSchema & { type: string }>(schema: Schema, description: string) =>
  Type.Unsafe<Static<Schema> | null>({ ...schema, type: [schema.type, 'null'], description });

/**
 * An object with no other keys, for a request's body. A misspelt key is then an error, and not a change that silently
 * does nothing.
 */
export const exactly = <Shape extends Record<string, TSchema>>(shape: Shape) =>
  Type.Object(shape, { additionalProperties: false });

/** A string with no NUL in it. C strings end at a NUL, so the rest would be lost. */
export const text = (description: string, maxLength = 1024) =>
  Type.String({ description, minLength: 1, maxLength, pattern: '^[^\\u0000]*$' });
