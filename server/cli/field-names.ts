import { ApiError } from '../../shared/client/http.ts';

/** The fields of the commands' requests, each with the flag and the key in `flags` that it comes from. */
const FIELDS: Record<string, { name: string; key?: string; unit?: string }> = {
  'body/expiresIn': { name: '--expires', unit: ' seconds' },
  'body/scopes': { name: '--scope', key: 'scope' },
  'body/sources': { name: '--source', key: 'source' },
  'body/maxViewers': { name: '--max-viewers' },
  'body/source': { name: 'the source' },
  'body/name': { name: 'the name' },
  'querystring/width': { name: '--width' },
};

/** The API's message for a field that breaks its schema: the field, perhaps an index into it, and the rule. */
const INVALID_FIELD = /^((?:body|querystring)\/\w+)(?:\/(\d+))? (.*)$/s;

/** Rewords the API's refusal of a field in terms of what the user typed. Any other error is returned as it is. */
export function inTermsOfFlags(error: unknown, flags: object): unknown {
  if (!(error instanceof ApiError) || error.status !== 400) return error;
  const [, path = '', index, rule] = error.message.match(INVALID_FIELD) ?? [];
  const field = FIELDS[path];
  if (!field) return error;
  const items: unknown = field.key && Reflect.get(flags, field.key);
  const item = index !== undefined && Array.isArray(items) ? ` ${JSON.stringify(items[Number(index)])}` : '';
  return new ApiError(error.status, `${field.name}${item} ${rule}${field.unit ?? ''}`, { cause: error });
}
