import { type Static, Type } from './typebox.ts';

export const PROBLEM_TYPE = 'application/problem+json';

/** The body of an error response, as RFC 9457 defines it. */
export const Problem = Type.Object({
  type: Type.String(),
  title: Type.String(),
  status: Type.Integer(),
  detail: Type.String({ description: 'Names the cause' }),
});
export type Problem = Static<typeof Problem>;
