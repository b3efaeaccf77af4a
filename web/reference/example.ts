import type { Source } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { root } from '../core/api.ts';
import { shellQuoted } from '../core/format.ts';
import type { Route } from './openapi.ts';

/** Returns a command that calls a plain GET route, on a source that is there. Other routes have none. */
export function exampleOf(route: Route, sources: readonly Source[]): string | undefined {
  const { method, path, parameters = [], responses = {}, security = [] } = route;
  const pictures = sources.filter(({ kind }) => !isAudio(kind));
  const source = pictures.find(({ online }) => online) ?? sources[0];
  const filled = path.replace('/sources/{id}', `/sources/${encodeURIComponent(source?.id ?? 'SOURCE_ID')}`);
  const needsMore = filled.includes('{') || parameters.some((each) => each.in === 'query' && each.required);
  if (method !== 'GET' || needsMore || !responses[200]) return undefined;
  const [type = 'application/json'] = Object.keys(responses[200].content ?? {});
  const header = security.length > 0 ? ' -H "Authorization: Bearer $TOKEN"' : '';
  const output = /json|text|mpegurl/.test(type) ? '' : ` -o ${filled.split('/').at(-1)}`;
  return `curl${header}${output} ${shellQuoted(new URL(`.${filled}`, root))}`;
}
