import { ApiError } from '../../shared/client/http.ts';
import { codeOf, messageOf } from '../base/errors.ts';
import { printable } from '../base/printable.ts';

export const EXIT = { failure: 1, usage: 2, unreachable: 3, refused: 4, missing: 5 };

export const EXIT_HELP = `
Exit codes:
  1  it failed, or doctor found a problem    4  the token is missing, wrong or not enough
  2  a bad flag, setting or argument         5  there is no such source, token or recording, or it is offline
  3  the gateway cannot be reached`;

const BY_STATUS: Record<number, number> = {
  0: EXIT.unreachable,
  400: EXIT.usage,
  404: EXIT.missing,
  409: EXIT.missing,
  401: EXIT.refused,
  403: EXIT.refused,
  429: EXIT.refused,
};

/** Ends the command, with the reason on one line. */
export function fail(message: string, exitCode: number): never {
  console.error(`pipeglass: ${printable(message.trim().replace(/\s*\p{Control}+\s*/gu, ' '))}`);
  process.exit(exitCode);
}

export function failWith(error: unknown): never {
  const fix = codeOf(error) === 'ERR_MODULE_NOT_FOUND' ? ': run `npm run build`' : '';
  fail(messageOf(error) + fix, (error instanceof ApiError && BY_STATUS[error.status]) || EXIT.failure);
}
