// Parses SPA's relaxed JSON, which metadata holds. Quotes are optional, and commas, colons and equals signs are only
// spacing.
import type { Json } from '../../shared/schema.ts';

/** No value that the API accepts is nested deeper, so each of those is read back as JSON. */
const MAX_DEPTH = 64;
/** Matches a comment, a quoted string, a bracket or a bare word. */
const TOKEN = /#[^\n]*|"(?:[^"\\]|\\.)*"|[[\]{}]|[^\s,:=[\]{}#]+/gs;

/** Parses a number, a boolean, null or a quoted string. Any other bare word is a string too. */
function scalar(token: string): Json {
  try {
    return JSON.parse(token);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return token.replace(/^"|"$/g, '');
  }
}

/** Parses one value. Text that is not exactly one value is returned as it is. */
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
