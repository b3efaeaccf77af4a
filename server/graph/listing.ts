// Lists the registry as JSON text. On a large graph that is much work, so it is done a little at a time, and shared.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Daemon } from '../pipewire/daemon.ts';
import { type Graph, type GraphObject, isComplete } from '../pipewire/graph.ts';
import { TYPE_PREFIX } from '../pipewire/interfaces.ts';
import { describe } from './describe.ts';
import { describeFully } from './objects.ts';

/** The parameters of this many objects are read at once. Decoding them takes a few milliseconds. */
const BATCH = 5;
/** This many objects are described in one turn of the event loop. */
const SLICE = 50;

const jsonOf = (value: unknown) => Buffer.from(JSON.stringify(value));
const COMMA = Buffer.from(',');

/** Returns the items of a JSON list, without its brackets. */
const joined = (items: Buffer[]) => Buffer.concat(items.flatMap((item, at) => (at > 0 ? [COMMA, item] : [item])));

const objectsOf = (graph: Graph, type?: string) => graph.all(type?.replace(TYPE_PREFIX, '')).filter(isComplete);

/** An update replaces an object's info, so its text holds for as long as that is the same. */
const texts = new WeakMap<GraphObject, { info: unknown; json: Buffer }>();
/** The last list of all objects, and the texts that it was made of. */
const lastLists = new WeakMap<Graph, { items: Buffer[]; json: Buffer }>();

function textOf(graph: Graph, object: GraphObject): Buffer {
  const known = texts.get(object);
  if (known && known.info === object.info && !object.entries) return known.json;
  const fresh = jsonOf(describe(graph, object));
  // Metadata changes in place.
  const json = known?.json.equals(fresh) ? known.json : fresh;
  texts.set(object, { info: object.info, json });
  return json;
}

/** Describes the objects ahead of `listNow`, which then has little left to do. */
export async function prepareList(graph: Graph): Promise<void> {
  let count = 0;
  for (const object of objectsOf(graph)) {
    if (texts.get(object)?.info === object.info && texts.has(object)) continue;
    textOf(graph, object);
    if (++count % SLICE === 0) await nextTurn();
  }
}

/** Lists the objects as they are now, without the values of their parameters. `type` may have its prefix or not. */
export function listNow(graph: Graph, type?: string): Buffer {
  const items = objectsOf(graph, type).map((object) => textOf(graph, object));
  if (type !== undefined) return joined(items);
  const last = lastLists.get(graph);
  const isSame = last?.items.length === items.length && items.every((item, at) => item === last.items[at]);
  const json = isSame ? last.json : joined(items);
  lastLists.set(graph, { items, json });
  return json;
}

/** Lists the objects with the values of their parameters. One listing runs at a time. */
export class FullListings {
  /** The listings that have not begun, by type. Only those are shared, so that nobody reads what is older than the request. */
  readonly #planned = new Map<string | undefined, Promise<Buffer>>();
  #last: Promise<unknown> = Promise.resolve();

  list(daemon: Daemon, given?: string): Promise<Buffer> {
    const type = given?.replace(TYPE_PREFIX, '');
    // Only the few types that there are can wait here.
    if (objectsOf(daemon.graph, type).length === 0) return Promise.resolve(Buffer.alloc(0));
    const listing = this.#planned.get(type) ?? this.#last.then(() => this.#read(daemon, type));
    if (!this.#planned.has(type)) this.#last = Promise.allSettled([listing]).then(() => {});
    this.#planned.set(type, listing);
    return listing;
  }

  async #read(daemon: Daemon, type: string | undefined): Promise<Buffer> {
    this.#planned.delete(type);
    const objects = objectsOf(daemon.graph, type);
    const items: Buffer[] = [];
    for (let at = 0; at < objects.length; at += BATCH) {
      const batch = objects.slice(at, at + BATCH).map(async (object) => jsonOf(await describeFully(daemon, object)));
      items.push(...(await Promise.all(batch)));
      await nextTurn();
    }
    return joined(items.filter((_, at) => daemon.graph.withSerial(objects[at]?.serial ?? -1)));
  }
}

/** Returns the parts of a JSON object that has the list under that key, after the other fields. */
export const withList = (key: string, items: Buffer, others: object = {}): Buffer[] => [
  Buffer.from(JSON.stringify({ ...others, [key]: [] }).slice(0, -2)),
  items,
  Buffer.from(']}'),
];
