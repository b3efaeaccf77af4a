/** Why something that a user asked for cannot be done. `server/http/problems.ts` maps each reason to a status. */
export type Reason =
  | 'invalid'
  | 'unauthenticated'
  | 'forbidden'
  | 'not-found'
  | 'offline'
  | 'conflict'
  | 'unsupported'
  | 'wrong-type'
  | 'unavailable'
  | 'capture-failed'
  | 'daemon-failed'
  | 'no-answer'
  | 'stale'
  | 'unconditional'
  | 'too-many'
  | 'too-fast'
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

/** The errno name of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;
