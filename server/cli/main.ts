#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { Command, CommanderError, Option } from 'commander';
import { codeOf, messageOf } from '../errors.ts';
import { description, version } from '../project.ts';
import { type Flags, resolveConfig } from './config.ts';
import { resetAdmin } from './reset-admin.ts';
import { ALL_SETTINGS, type Config, keyOf } from './settings.ts';

const EXIT = { failure: 1, usage: 2 };

function fail(message: string, exitCode: number): never {
  console.error(`pipeglass: ${message.trim().replace(/\s*\p{Control}+\s*/gu, ' ')}`);
  process.exit(exitCode);
}

function serveOptions(): Option[] {
  return ALL_SETTINGS.flatMap(([name, { argument, help, fallback, isList, isSecret }]) => {
    const key = keyOf(name);
    if (isSecret) return [];
    if (!argument) return [new Option(`--${key}`, help), new Option(`--no-${key}`, `never ${help.split(' (')[0]}`)];
    const option = new Option(`--${key} <${argument}>`, fallback ? `${help} (default: ${fallback})` : help);
    return [isList ? option.argParser((text, earlier: string[] = []) => [...earlier, text]) : option];
  });
}

function configFrom(flags: Flags): Config {
  try {
    return resolveConfig(flags, process.env);
  } catch (error) {
    fail(messageOf(error), EXIT.usage);
  }
}

async function runServe(flags: Flags): Promise<void> {
  const config = configFrom(flags);
  // Loading the modules would grow V8's young generation by 30 MB for good. Streaming needs none of that.
  setFlagsFromString('--semi-space-growth-factor=1');
  // Imported late, so that --help is quick and a missing dependency gets one line like any other failure.
  const { serve } = await import('./serve.ts');
  await serve(config);
}

const program = new Command('pipeglass')
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: () => {} });

const serveCommand = program
  .command('serve', { isDefault: true })
  .description('run the gateway')
  .addHelpText('after', '\nEvery flag is also PIPEGLASS_<FLAG> in the environment and a key in the config file.')
  .action(runServe);
for (const option of serveOptions()) serveCommand.addOption(option);
serveCommand.option('--config <file>', 'read settings from a YAML or JSON file');

program
  .command('token')
  .description('manage tokens')
  .command('reset-admin')
  .description('replace a lost or leaked admin token and print the new one; a running gateway follows at once')
  .option('--state-dir <dir>', "the gateway's state folder")
  .option('--config <file>', "the gateway's config file")
  .action((flags: Flags) => console.log(resetAdmin(configFrom(flags))));

try {
  await program.parseAsync();
  process.exit(0);
} catch (error) {
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) process.exit(0);
    fail(
      `${error.message.replace(/^error: |\.$/g, '')}: see \`pipeglass ${process.argv[2] === 'token' ? 'token' : 'serve'} --help\``,
      EXIT.usage,
    );
  }
  const fix = codeOf(error) === 'ERR_MODULE_NOT_FOUND' ? ': run `npm run build`' : '';
  fail(messageOf(error) + fix, EXIT.failure);
}
