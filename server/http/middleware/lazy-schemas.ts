// Builds Fastify's own validators and serializers, each on its first use. Building all of them at once would slow every
// start.
import { AjvCompiler, type BuildCompilerFromPool } from '@fastify/ajv-compiler';
import { type Serializer, type SerializerFactory, SerializerSelector } from '@fastify/fast-json-stringify-compiler';

type Validator = ReturnType<ReturnType<BuildCompilerFromPool>>;

const validatorPool = AjvCompiler();

export const buildLazyValidator: BuildCompilerFromPool = (sharedSchemas, options) => (route) => {
  let validate: Validator | undefined;
  const lazy = (...input: Parameters<Validator>) => {
    validate ??= validatorPool(sharedSchemas, options)(route);
    const result = validate(...input);
    // Fastify reads the causes of a refusal from the function itself.
    Object.assign(lazy, { errors: validate.errors });
    return result;
  };
  // Fastify lets a validator coerce a whole body only if it has this property of Ajv's.
  return Object.assign(lazy, { schemaEnv: {} }) as Validator;
};

export const buildLazySerializer: SerializerFactory = (sharedSchemas, options) => {
  const compile = SerializerSelector()(sharedSchemas, options);
  return (route) => {
    let serialize: Serializer | undefined;
    return (body: unknown) => {
      serialize ??= compile(route);
      return serialize(body);
    };
  };
};
