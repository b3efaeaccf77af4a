#!/usr/bin/env node
import { Command, CommanderError, Option } from 'commander';
import { waitLongerForEachAddress } from '../base/connect-patience.ts';
import { provideNativeLibrary } from '../base/native-library.ts';
import { description, version } from '../base/project.ts';
import { suggest } from '../base/suggest.ts';
import { tuneV8 } from '../base/v8-flags.ts';
import { type Flags, resolveConfig } from '../config/resolve.ts';
import { withSecrets } from '../config/secrets.ts';
import { ALL_SETTINGS, keyOf } from '../config/settings.ts';
import { addApiCommands } from './api-commands.ts';
import { EXIT, EXIT_HELP, fail, failWith } from './exit.ts';
import { addMidiCommand } from './midi-command.ts';
import { printFindings, printJson } from './output.ts';
import { addPermissionCommands } from './permission-commands.ts';
import { addRecordingCommands } from './recording-commands.ts';
import { resetAdmin } from './reset-admin.ts';
import { configFrom, orFail } from './settings.ts';
import { addSourceCommands } from './source-commands.ts';

function withSettings(command: Command): Command {
  const options = ALL_SETTINGS.flatMap(([name, { argument, help, fallback, isList, isSecret }]) => {
    const key = keyOf(name);
    if (isSecret) return [];
    if (!argument) return [new Option(`--${key}`, help), new Option(`--no-${key}`, `never ${help.split(' (')[0]}`)];
    const option = new Option(`--${key} <${argument}>`, fallback ? `${help} (default: ${fallback})` : help);
    return [isList ? option.argParser((text, earlier: string[] = []) => [...earlier, text]) : option];
  });
  for (const option of options) command.addOption(option);
  return command
    .option('--config <file>', 'read settings from a YAML or JSON file')
    .addHelpText('after', '\nEvery setting is also PIPEGLASS_<FLAG> in the environment and a key in the config file.');
}

async function runServe(flags: Flags): Promise<void> {
  const readConfig = () => withSecrets(resolveConfig(flags, process.env));
  const config = orFail(readConfig);
  provideNativeLibrary();
  tuneV8();
  // The server is imported late. That keeps --help quick, and a missing dependency is reported like any other failure.
  const { serve } = await import('./serve.ts');
  await serve(config, readConfig);
}

async function runDoctor(flags: Flags): Promise<void> {
  const config = configFrom(flags);
  const { doctor } = await import('../doctor/doctor.ts');
  const report = await doctor(config);
  if (flags.json) printJson(report);
  else printFindings(report);
  if (!report.ok) process.exit(EXIT.failure);
}

async function runResetAdmin(flags: Flags): Promise<void> {
  const secret = await resetAdmin(configFrom(flags));
  if (flags.json) printJson({ token: secret });
  else console.log(secret);
}

const program = new Command('pipeglass')
  .description(description)
  .version(version)
  .addHelpText('after', EXIT_HELP)
  .exitOverride()
  .configureOutput({ outputError: () => {} });

withSettings(program.command('serve', { isDefault: true }).description('run the gateway (the default)')).action(
  runServe,
);
withSettings(
  program.command('doctor').description('check this machine for these settings, and say how to fix each miss'),
)
  .option('--json', 'print JSON, for scripts')
  .action(runDoctor);
const token = program.command('token').description('manage tokens');
addApiCommands(program, token);
addSourceCommands(program);
addRecordingCommands(program);
addPermissionCommands(program);
addMidiCommand(program);
token
  .command('reset-admin')
  .description('replace a lost or leaked admin token and print the new one; a running gateway follows at once')
  .option('--state-dir <dir>', "the gateway's state folder")
  .option('--config <file>', "the gateway's config file")
  .option('--json', 'print JSON, for scripts')
  .action(runResetAdmin);

const [first = '-', second] = process.argv.slice(2);
const names = ['help', ...program.commands.map((command) => command.name())];
if (!first.startsWith('-') && !names.includes(first)) {
  const meant = suggest(first, names);
  const hint = meant ? `; did you mean ${meant}?` : '.';
  fail(`unknown command ${JSON.stringify(first)}${hint} See \`pipeglass --help\``, EXIT.usage);
}

waitLongerForEachAddress();
try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) failWith(error);
  // Commander has printed the help already.
  if (error.code === 'commander.help' && error.exitCode !== 0) process.exit(EXIT.usage);
  const subcommands = program.commands.find((command) => command.name() === first)?.commands ?? [];
  const hasSubcommand = subcommands.some((command) => command.name() === second);
  const command = first.startsWith('-') ? 'serve' : first;
  const topic = hasSubcommand ? `${first} ${second}` : command;
  if (error.exitCode !== 0)
    fail(`${error.message.replace(/^error: |\.$/g, '')}: see \`pipeglass ${topic} --help\``, EXIT.usage);
}
// A pipe takes only so much at once, so the process exits only when its output has been written.
process.stdout.on('error', () => process.exit(0)).write('', () => process.exit(0));
