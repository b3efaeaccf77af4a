// Works out what an edit of a parameter's JSON has changed. The rest must not be sent, because it may have been changed
// elsewhere since the editor opened.
import type { Json, JsonObject } from '../../shared/schema.ts';
import { MAX_PERCENT, percentOf } from '../parts/volume.tsx';

const isSame = (a: Json | undefined, b: Json | undefined) => JSON.stringify(a) === JSON.stringify(b);
const isObject = (value: Json | undefined): value is JsonObject => value instanceof Object && !Array.isArray(value);

/** Props' `params` is a list in which keys and values alternate. */
function changedPairs(before: Json[], after: Json[]): Json[] {
  const pairsOf = (list: Json[]) =>
    list.flatMap((key, at): Json[][] => (at % 2 === 0 ? [[key, list[at + 1] ?? null]] : []));
  const old = pairsOf(before);
  return pairsOf(after)
    .filter((pair) => !old.some((each) => isSame(each, pair)))
    .flat();
}

function changedProps(before: JsonObject, after: JsonObject): JsonObject {
  const changed = Object.fromEntries(Object.entries(after).filter(([key, value]) => !isSame(before[key], value)));
  const { params } = changed;
  return Array.isArray(params) && Array.isArray(before.params)
    ? { ...changed, params: changedPairs(before.params, params) }
    : changed;
}

/** PipeWire takes any volume, and people think in percent. */
function assertBearable(props: Json | undefined): void {
  for (const [key, value] of Object.entries(isObject(props) ? props : {})) {
    const loudest = /^(volume|\w+Volumes)$/.test(key) ? Math.max(...[value].flat().map(Number)) : 0;
    if (percentOf(loudest) <= MAX_PERCENT) continue;
    throw new Error(`a ${key} of ${loudest} would clip: it is a factor, so 1 is 100%, and 0.125 is a desktop's 50%`);
  }
}

/** Returns the values to send, of which there may be none. Throws an error that says what is wrong with the text. */
export function changesIn(name: string, before: Json[], text: string): Json[] {
  let edited: Json;
  try {
    edited = JSON.parse(text);
  } catch (cause) {
    throw new Error(`that is not JSON: ${(cause as Error).message}`, { cause });
  }
  // One value in place of the list was written afresh, so all of it is meant.
  const olds = Array.isArray(edited) ? before : [];
  const changes = [edited].flat().flatMap((value, at): Json[] => {
    const old = olds[at];
    if (olds.some((each) => isSame(each, value))) return [];
    if (!isObject(old) || !isObject(value)) return [value];
    if (name === 'Props') return [changedProps(old, value)];
    // Other parameters need the keys that say which one is meant, such as a route's index.
    return [
      isObject(old.props) && isObject(value.props) ? { ...value, props: changedProps(old.props, value.props) } : value,
    ];
  });
  for (const value of changes) assertBearable(name === 'Props' || !isObject(value) ? value : value.props);
  return changes;
}
