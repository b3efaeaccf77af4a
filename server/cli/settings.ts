import { messageOf } from '../base/errors.ts';
import { type Flags, resolveConfig } from '../config/resolve.ts';
import type { Config } from '../config/settings.ts';
import { EXIT, fail } from './exit.ts';

/** Resolves the settings for a command, and ends the command if they are bad. */
export function configFrom(flags: Flags): Config {
  try {
    return resolveConfig(flags, process.env);
  } catch (error) {
    fail(messageOf(error), EXIT.usage);
  }
}
