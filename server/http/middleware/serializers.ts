import { type Serializer, type SerializerFactory, SerializerSelector } from '@fastify/fast-json-stringify-compiler';

/** Builds Fastify's own serializers, each on its first use. Building all of them at once would slow every start. */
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
