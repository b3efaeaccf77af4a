import type { Logger } from 'pino';

/** Why something that a user asked for cannot be done. `http/middleware/problems.ts` maps each reason to a status. */
export type Reason =
  | 'invalid'
  | 'unauthenticated'
  | 'forbidden'
  | 'not-found'
  | 'wrong-method'
  | 'offline'
  | 'conflict'
  | 'unsupported'
  | 'wrong-type'
  | 'out-of-range'
  | 'unavailable'
  | 'capture-failed'
  | 'daemon-failed'
  | 'no-answer'
  | 'stale'
  | 'unconditional'
  | 'too-many'
  | 'too-fast'
  | 'over-limit'
  | 'not-stored';

/** An expected failure, with a message that is meant for the user. */
export class Refusal extends Error {
  readonly reason: Reason;

  constructor(reason: Reason, message: string, options?: ErrorOptions) {
    super(message, options);
    this.reason = reason;
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Returns the code of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;

/** Logs an error as a bug, with its stack, unless it is a Refusal. Returns undefined, to serve as a `catch` handler. */
export function logUnlessRefusal(log: Pick<Logger, 'error'>, error: unknown): undefined {
  if (!(error instanceof Refusal)) log.error({ err: error }, 'an unexpected error occurred');
  return undefined;
}
