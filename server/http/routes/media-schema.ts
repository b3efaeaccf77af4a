// What the schemas of all media routes have in common.
import { Type } from '../../../shared/typebox.ts';
import { problems } from '../middleware/problems.ts';
import { ANY_TOKEN_OR_QUERY } from '../middleware/security.ts';

export const MEDIA_ROUTE = { tags: ['Media'], security: ANY_TOKEN_OR_QUERY };

export const MEDIA_PROBLEMS = problems(
  'invalid',
  'unauthenticated',
  'not-found',
  'offline',
  'unsupported',
  'capture-failed',
  'unavailable',
);

export const binary = (type: string, description: string) => ({
  description,
  content: { [type]: { schema: Type.Unsafe<Buffer>({ type: 'string', format: 'binary' }) } },
});
