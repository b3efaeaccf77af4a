import { Refusal } from '../base/errors.ts';
import { waitUntil } from '../base/events.ts';
import { type Graph, type GraphObject, isA, isComplete } from '../pipewire/graph.ts';

/** The object with that serial, which must be of one of `types` if any are given. */
export function find<Type extends string = string>(graph: Graph, serial: number, ...types: Type[]): GraphObject<Type> {
  const object = graph.withSerial(serial);
  if (!object || !isComplete(object)) throw new Refusal('not-found', `there is no object with the serial ${serial}`);
  if (types.length === 0 || isA(object, ...types)) return object as GraphObject<Type>;
  throw new Refusal('unsupported', `object ${serial} is a ${object.type}: this needs a ${types.join(' or a ')}`);
}

/** Resolves true once `holds()` does, looking at every change of the graph, or false after `timeoutMs`. */
export const whenGraph = (graph: Graph, holds: () => boolean, timeoutMs: number): Promise<boolean> =>
  waitUntil(graph, ['changed', 'removed'], holds, timeoutMs);
