// SPA's relaxed JSON, which metadata holds: quotes are optional, and commas, colons and equals signs are just spacing.
import type { Json } from '../../shared/schema.ts';

/** No value that the API accepts is nested deeper, so each of those is read back as JSON. */
const MAX_DEPTH = 64;
/** A comment, a quoted string, a bracket or a bare word. */
const TOKEN = /#[^\n]*|"(?:[^"\\]|\\.)*"|[[\]{}]|[^\s,:=[\]{}#]+/gs;

/** Numbers, booleans and null as such. Any other bare word is a string. */
function scalar(token: string): Json {
  try {
    return JSON.parse(token);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return token.replace(/^"|"$/g, '');
  }
}

/** Text that is no single value comes back as it is. */
export function parseSpaJson(text: string): Json {
  const tokens = (text.match(TOKEN) ?? []).filter((token) => !token.startsWith('#')).reverse();

  function value(depth: number): Json {
    const token = tokens.pop();
    if (token === undefined || token === ']' || token === '}' || depth > MAX_DEPTH) throw new SyntaxError('malformed');
    if (token !== '[' && token !== '{') return scalar(token);
    const items: Json[] = [];
    while (tokens.at(-1) !== (token === '[' ? ']' : '}')) items.push(value(depth + 1));
    tokens.pop();
    if (token === '[') return items;
    return Object.fromEntries(items.flatMap((key, at) => (at % 2 === 0 ? [[String(key), items[at + 1] ?? null]] : [])));
  }

  try {
    const result = value(0);
    return tokens.length === 0 ? result : text;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return text;
  }
}
