// Gives the document's schemas the names that they are exported under, so that generators make a type of each.
import * as access from '../../../shared/access.ts';
import * as controls from '../../../shared/controls.ts';
import * as edits from '../../../shared/edits.ts';
import * as graph from '../../../shared/graph.ts';
import * as outputs from '../../../shared/outputs.ts';
import * as portals from '../../../shared/portals.ts';
import * as problem from '../../../shared/problem.ts';
import * as profiler from '../../../shared/profiler.ts';
import * as publishing from '../../../shared/publishing.ts';
import * as recordings from '../../../shared/recordings.ts';
import * as relays from '../../../shared/relays.ts';
import * as sources from '../../../shared/sources.ts';

const MODULES = [
  access,
  controls,
  edits,
  graph,
  outputs,
  portals,
  problem,
  profiler,
  publishing,
  recordings,
  relays,
  sources,
];
/** A source of any kind is the API's one `Source`. The code has a narrower type too. */
const RENAMED: Record<string, string> = { AnySource: 'Source' };
/** This key marks a schema between the two steps. It is taken out again. */
const MARK = 'x-name';

type Node = Record<string, unknown>;

const isNode = (value: unknown): value is Node => typeof value === 'object' && value !== null;

/** Returns a copy in which `change` has been applied to every object, the innermost first. */
function mapNodes(value: unknown, change: (copy: Node, original: Node) => Node): unknown {
  if (Array.isArray(value)) return value.map((item) => mapNodes(item, change));
  if (!isNode(value)) return value;
  return change(Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapNodes(item, change)])), value);
}

/** Routes use copies of a schema, with a description of their own or with null. So it is known by its properties. */
const shapeOf = ({ properties, required }: Node) => (isNode(properties) ? JSON.stringify([properties, required]) : '');

let namesByShape: Map<string, string> | undefined;

function nameOf(schema: Node): string | undefined {
  namesByShape ??= new Map(
    MODULES.flatMap((exports): [string, unknown][] => Object.entries(exports))
      .filter(([name]) => !/(Params|Query)$/.test(name))
      .map(([name, value]) => [isNode(value) ? shapeOf(value) : '', RENAMED[name] ?? name]),
  );
  const shape = shapeOf(schema);
  return shape ? namesByShape.get(shape) : undefined;
}

/** The first step marks the named schemas within a route's body or responses. */
export const markNames = (schemas: unknown): unknown =>
  mapNodes(schemas, (copy, original) => {
    const name = nameOf(original);
    return name ? { ...copy, [MARK]: name } : copy;
  });

/** The second step moves the marked schemas out of the document's paths, and leaves references to them. */
export function extractNamed(paths: unknown): { paths: unknown; schemas: Record<string, Node> } {
  const schemas: Record<string, Node> = {};
  function extract(node: Node): Node {
    const { [MARK]: name, description, type, ...schema } = node;
    if (typeof name !== 'string') return node;
    schemas[name] ??= { type: 'object', ...schema };
    const reference = { $ref: `#/components/schemas/${name}` };
    return Array.isArray(type) ? { description, anyOf: [reference, { type: 'null' }] } : { description, ...reference };
  }
  return { paths: mapNodes(paths, extract), schemas };
}
