import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../base/errors.ts';
import type { Config } from '../config/settings.ts';
import { type Finding, ok, problem } from './finding.ts';

export const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

export function checkState({ stateDir }: Config): Finding[] {
  const folder = nearestExisting(stateDir);
  try {
    accessSync(folder, constants.W_OK | constants.X_OK);
    return [ok(`${stateDir} can be written`)];
  } catch (error) {
    return [
      problem(
        `${folder} cannot be written (${codeOf(error)})`,
        `give it to user ${process.getuid?.()}, or choose another --state-dir`,
      ),
    ];
  }
}
