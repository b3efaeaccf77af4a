import { messageOf } from '../base/errors.ts';
import { EXIT, fail } from '../cli/exit.ts';
import { type ConfigFile, readConfigFile } from './file.ts';
import { ALL_SETTINGS, type Config, type Given, keyOf, type Setting, variableOf } from './settings.ts';

export type Flags = Partial<Record<string, string | string[] | boolean>>;

function parse({ isList, isSecret, parse: parseOne }: Setting<unknown>, { texts, origin }: Given): unknown {
  if (!isList && texts.length > 1) throw new Error(`${origin} is a list: expected one value`);
  const items = isList ? texts.flatMap((text) => text.split(/[\s,]+/).filter(Boolean)) : texts;
  const values = items.map((text) => {
    try {
      return parseOne(text);
    } catch (cause) {
      throw new Error(`${origin} is ${isSecret ? 'not valid' : JSON.stringify(text)}: ${messageOf(cause)}`, { cause });
    }
  });
  return isList ? values : values[0];
}

function assertConsistent({ tlsCert, tlsKey, tlsSelfSigned, demo, pipewire }: Config): void {
  if (demo && pipewire === 'portal')
    throw new Error('--demo needs a daemon to publish on, which --pipewire portal lacks');
  if (!tlsCert !== !tlsKey) throw new Error('--tls-cert and --tls-key go together: give both');
  if (tlsCert && tlsSelfSigned)
    throw new Error('--tls-self-signed is for when there is no --tls-cert: give one of them');
}

function assertTurnUsable({ iceServer, turnUsername, turnPassword, turnSecret }: Config): void {
  const ways = 'either turn-secret, or turn-username and turn-password';
  const isGiven = turnSecret ? !turnUsername && !turnPassword : turnUsername && turnPassword;
  if (iceServer.some((url) => url.startsWith('turn'))) {
    if (!isGiven) throw new Error(`a TURN server needs ${ways}, in the environment or the config file`);
  } else if (turnUsername || turnPassword || turnSecret) {
    throw new Error('there are TURN credentials and no TURN server: add --ice-server turn:HOST');
  }
}

/** A flag beats the environment, which beats the config file. */
export function resolveConfig(flags: Flags, env: NodeJS.ProcessEnv): Config {
  const path = flags.config ?? env[variableOf('config')];
  const file: ConfigFile = path ? readConfigFile(String(path)) : { settings: {}, relays: [] };
  const entries = ALL_SETTINGS.map(([name, setting]) => {
    const [flag, variable] = [flags[name], env[variableOf(name)]?.trim()];
    const given: Given = (flag !== undefined && { texts: [flag].flat().map(String), origin: `--${keyOf(name)}` }) ||
      (variable && { texts: [variable], origin: variableOf(name) }) ||
      file.settings[name] || { texts: setting.fallback ? [setting.fallback] : [], origin: 'the default' };
    return [name, parse(setting, given)];
  });
  const config: Config = { ...Object.fromEntries(entries), relays: file.relays };
  assertConsistent(config);
  assertTurnUsable(config);
  return config;
}

/** Ends the command if the settings are bad. */
export function configFrom(flags: Flags): Config {
  try {
    return resolveConfig(flags, process.env);
  } catch (error) {
    fail(messageOf(error), EXIT.usage);
  }
}
