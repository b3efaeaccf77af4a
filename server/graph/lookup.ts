import { Refusal } from '../base/errors.ts';
import { waitUntil } from '../base/events.ts';
import { type Graph, type GraphObject, isA, isComplete } from '../pipewire/graph.ts';

/** Returns the object with that serial, or throws a Refusal. If `types` are given, it must be of one of them. */
export function find<Type extends string = string>(graph: Graph, serial: number, ...types: Type[]): GraphObject<Type> {
  const object = graph.withSerial(serial);
  if (!object || !isComplete(object)) throw new Refusal('not-found', `there is no object with the serial ${serial}`);
  if (types.length === 0 || isA(object, ...types)) return object as GraphObject<Type>;
  throw new Refusal('unsupported', `object ${serial} is a ${object.type}: this needs a ${types.join(' or a ')}`);
}

/** Resolves with true once `holds()` does, or with false after `timeoutMs`. It looks at every change of the graph. */
export const whenGraph = (graph: Graph, holds: () => boolean, timeoutMs: number): Promise<boolean> =>
  waitUntil(graph, ['changed', 'removed'], holds, timeoutMs);
