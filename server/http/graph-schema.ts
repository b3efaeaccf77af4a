// What the schemas of all routes on the PipeWire graph have in common.
import { Type } from 'typebox';
import type { Reason } from '../errors.ts';
import { problems } from './problems.ts';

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

export const GRAPH_READ = { tags };
export const GRAPH_WRITE = { tags };
export const READ_PROBLEMS = problems(...READ);
export const WRITE_PROBLEMS = problems(...READ, 'conflict', 'daemon-failed');
export const DONE = { 204: Type.Null({ description: 'Done' }), ...WRITE_PROBLEMS };
