import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../base/errors.ts';
import { withSecrets } from '../config/secrets.ts';
import type { Config } from '../config/settings.ts';
import { type Finding, ok, problem, warning } from './finding.ts';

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

/** Throws if a secret's file cannot be used. */
export function checkSettings(config: Config): Finding[] {
  const { tokens, sources, warnings } = withSecrets(config);
  const declared = `the config file declares ${tokens.length} tokens and ${sources.length} sources`;
  return [
    ...warnings.map((text) => warning(text, 'make the path absolute')),
    ...(tokens.length + sources.length > 0 ? [ok(declared)] : []),
  ];
}
