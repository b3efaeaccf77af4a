import { messageOf } from '../base/errors.ts';
import { type ConfigFile, emptyConfigFile, parseConfigFile, readConfigText } from './file.ts';
import { explainPasteDamage } from './paste-damage.ts';
import {
  ALL_SETTINGS,
  type Config,
  type Given,
  keyOf,
  type Setting,
  type SettingName,
  variableOf,
} from './settings.ts';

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

function assertConsistent(config: Config): void {
  const { tlsCert, tlsKey, tlsSelfSigned, demo, pipewire, identity, trustProxy, adminToken, adminTokenFile } = config;
  if (adminToken && adminTokenFile) throw new Error('there is both an admin token and --admin-token-file: give one');
  if (identity?.proxy && trustProxy.length === 0)
    throw new Error("identity's header counts only from a proxy that is trusted: add its address as trust-proxy");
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
function givenFor(name: SettingName, flags: Flags, env: NodeJS.ProcessEnv, file: ConfigFile): Given | undefined {
  const flag = flags[name];
  if (flag !== undefined) return { texts: [flag].flat().map(String), origin: `--${keyOf(name)}` };
  const variable = env[variableOf(name)]?.trim();
  if (variable) return { texts: [variable], origin: variableOf(name) };
  return file.settings[name];
}

const PATHS = ['stateDir', 'recordingsDir', 'tlsCert', 'tlsKey', 'adminTokenFile'] as const;

/** A relative path follows the working folder. In a file, that makes a box start empty when it is started from elsewhere. */
function warnOfRelativePaths(config: Config, flags: Flags, env: NodeJS.ProcessEnv, file: ConfigFile): string[] {
  return PATHS.flatMap((name) => {
    const given = givenFor(name, flags, env, file);
    if (!given || given !== file.settings[name] || /^(\/|~(\/|$))/.test(given.texts[0] ?? '')) return [];
    return `${given.origin} is relative, so it follows the working folder, and now means ${config[name]}`;
  });
}

function combine(flags: Flags, env: NodeJS.ProcessEnv, file: ConfigFile): Config {
  const entries = ALL_SETTINGS.map(([name, setting]) => {
    const byDefault = { texts: setting.fallback ? [setting.fallback] : [], origin: 'the default' };
    return [name, parse(setting, givenFor(name, flags, env, file) ?? byDefault)];
  });
  const { relays, identity, tokens, sources } = file;
  const config: Config = { ...Object.fromEntries(entries), relays, identity, tokens, sources };
  assertConsistent(config);
  assertTurnUsable(config);
  return { ...config, warnings: warnOfRelativePaths(config, flags, env, file) };
}

function combineWithFile(flags: Flags, env: NodeJS.ProcessEnv, path: string): Config {
  const read = (text: string) => combine(flags, env, parseConfigFile(text, path));
  function failureOf(text: string): string | undefined {
    try {
      read(text);
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  }
  const text = readConfigText(path);
  try {
    return read(text);
  } catch (cause) {
    throw new Error(explainPasteDamage(text, path, failureOf) ?? messageOf(cause), { cause });
  }
}

/** Returns every setting, or throws an error that names the bad one and where it came from. */
export function resolveConfig(flags: Flags, env: NodeJS.ProcessEnv): Config {
  const path = flags.config ?? env[variableOf('config')];
  return path ? combineWithFile(flags, env, String(path)) : combine(flags, env, emptyConfigFile());
}
