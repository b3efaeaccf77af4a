// The part of OpenAPI 3.1 that the gateway's document uses.

export interface Schema {
  type?: string | string[];
  description?: string;
  enum?: unknown[];
  const?: unknown;
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  minimum?: number;
  maximum?: number;
  maxLength?: number;
  default?: unknown;
  $ref?: string;
  anyOf?: Schema[];
}

export interface Body {
  description?: string;
  content?: Record<string, { schema?: Schema }>;
}

export interface Operation {
  tags?: string[];
  summary?: string;
  description?: string;
  security?: Record<string, string[]>[];
  parameters?: { name: string; in: string; required?: boolean; description?: string; schema?: Schema }[];
  requestBody?: Body;
  responses?: Record<string, Body>;
}

export interface OpenApi {
  info: { version: string };
  components: { schemas: Record<string, Schema> };
  paths: Record<string, Record<string, Operation>>;
}

export type Route = Operation & { method: string; path: string };

/** Returns the paths with each named schema in the place of its reference. */
export function inlined({ paths, components }: OpenApi): OpenApi['paths'] {
  const copy = <Value>(value: Value): Value => JSON.parse(JSON.stringify(value), resolve);
  function resolve(_key: string, value: Schema | null): Schema | null {
    const { $ref, anyOf: [first, second] = [], ...own } = value ?? {};
    if ($ref) return { ...copy(components.schemas[$ref.replace(/.*\//, '')]), ...own };
    return first?.properties && second?.type === 'null' ? { ...first, ...own, type: ['object', 'null'] } : value;
  }
  return copy(paths);
}

export const routesOf = (document: OpenApi): Route[] =>
  Object.entries(inlined(document)).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
  );

export const tagOf = ({ tags }: Route): string => tags?.[0] ?? 'Other';

/** Whether every word is somewhere in what the page says of the route. Its refusals are left out, as all routes have them. */
export function hasWords(route: Route, search: string): boolean {
  const { method, path, summary, description, parameters = [], requestBody, responses = {} } = route;
  const fields = Object.keys(Object.values(requestBody?.content ?? {})[0]?.schema?.properties ?? {});
  const answers = Object.entries(responses).flatMap(([status, body]) => (Number(status) < 400 ? body.description : []));
  const parts = [tagOf(route), method, path, summary, description, parameters.map(({ name }) => name), fields, answers];
  const text = parts.flat().join(' ').toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

export function typeText(schema: Schema): string {
  const { type = 'any', items, minimum, maximum } = schema;
  const choices = schema.const === undefined ? schema.enum : [schema.const];
  if (choices) return choices.map((choice) => JSON.stringify(choice)).join(' | ');
  const names = [type].flat().map((name) => (name === 'array' && items ? `list of ${typeText(items)}` : name));
  return names.join(' | ') + (minimum !== undefined && maximum !== undefined ? `, ${minimum} to ${maximum}` : '');
}

export function ruleText({ security = [] }: Operation): string {
  if (security.length === 0) return 'Needs no token.';
  const scopes = security.flatMap(({ bearer }) => (bearer?.length ? bearer.join(' and ') : []));
  const inQuery = security.some((scheme) => scheme.query) ? ' It may be given as ?token=.' : '';
  return `Needs a token${scopes.length > 0 ? ` with the scope ${scopes.join(' or ')}` : ''}.${inQuery}`;
}
