// What the commands that call a running gateway have in common.
import { type Command, InvalidArgumentError } from 'commander';
import type { Pipeglass } from '../../shared/client/index.ts';
import { parseSeconds } from '../config/quantities.ts';
import { type ConnectFlags, withGateway } from './connect.ts';
import { inTermsOfFlags } from './field-names.ts';
import { printJson } from './output.ts';
import { configFrom } from './settings.ts';

const CONNECTION_HELP = `
The gateway is the one at --url or PIPEGLASS_URL, or else the one that this machine's settings describe.
The token is from --token-file or PIPEGLASS_TOKEN, or else those settings' admin token.`;

export type Flags = ConnectFlags & { json?: boolean; config?: string };

/** Reads a flag's value as seconds. */
export function duration(text: string): number {
  const seconds = parseSeconds(text) ?? parseSeconds(`${text}s`);
  if (seconds) return seconds;
  throw new InvalidArgumentError('expected a time such as 90s, 30m, 12h, 7d or 2w');
}

/**
 * Makes `command` one that calls the gateway. `action` returns its result twice: as a value for `--json`, and as a
 * function that prints it for people.
 */
export function remote<Own>(
  command: Command,
  action: (
    api: Pipeglass,
    flags: Own,
    argument: string,
    ...more: string[]
  ) => Promise<{ json: unknown; print(): void }>,
  options?: { needsToken: boolean },
): void {
  command
    .option('--url <url>', "the gateway's, with a proxy's prefix if it has one")
    .option('--token-file <file>', 'holds the token; - is standard input')
    .option('--config <file>', "the gateway's config file")
    .option('--json', 'print JSON, for scripts')
    .addHelpText('after', CONNECTION_HELP)
    .action(() => {
      const flags = command.opts<Flags & Own>();
      async function run(api: Pipeglass): Promise<void> {
        const { json, print } = await action(api, flags, command.args[0] ?? '', ...command.args.slice(1)).catch(
          (error) => {
            throw inTermsOfFlags(error, flags);
          },
        );
        if (flags.json) printJson(json);
        else print();
      }
      return withGateway(flags, configFrom({ config: flags.config }), run, options);
    });
}
