import { messageOf } from '../base/errors.ts';
import { type Flags, resolveConfig } from '../config/resolve.ts';
import type { Config } from '../config/settings.ts';
import { EXIT, fail } from './exit.ts';

/** Resolves the settings for a command, and ends the command if they are bad. */
export const configFrom = (flags: Flags): Config => orFail(() => resolveConfig(flags, process.env));

/** Returns what `read` makes of the settings. If it throws, the command ends as for any bad setting. */
export function orFail<Result>(read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    fail(messageOf(error), EXIT.usage);
  }
}
