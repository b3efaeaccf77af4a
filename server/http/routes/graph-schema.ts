// What the schemas of all routes on the PipeWire graph have in common.
import { Type } from '../../../shared/typebox.ts';
import type { Reason } from '../../base/errors.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';

const tags = ['Graph'];
const READ: Reason[] = [
  'invalid',
  'unauthenticated',
  'forbidden',
  'not-found',
  'unsupported',
  'unavailable',
  'no-answer',
];

export const GRAPH_READ = { tags, security: needs('graph:read') };
export const GRAPH_WRITE = { tags, security: needs('graph:write') };
export const READ_PROBLEMS = problems(...READ);
export const WRITE_PROBLEMS = problems(...READ, 'conflict', 'daemon-failed');
export const DONE = { 204: Type.Null({ description: 'Done' }), ...WRITE_PROBLEMS };
