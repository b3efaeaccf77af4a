// The table of every setting of `serve`. The flags, the environment variables and the config file's keys follow from
// it.
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { NewRelay } from '../../shared/relays.ts';
import type { DeclaredSource, TokenEntry } from './declared.ts';
import { ENCODER_CHOICES } from './encoder-choice.ts';
import type { IdentitySettings } from './identity-settings.ts';
import { parseBytes, parseSeconds } from './quantities.ts';

export interface Setting<Value> {
  /** The placeholder for the flag's value in the help. A setting without one is a switch. */
  readonly argument?: string;
  readonly help: string;
  /** The default, as a user would write it. */
  readonly fallback?: string;
  readonly isList?: boolean;
  /** A secret has no flag, because other users can read a command line. Errors do not repeat its value. */
  readonly isSecret?: boolean;
  /** Returns the value, or throws an error that says what it expects. */
  parse(text: string): Value;
}

function expected(what: string): never {
  throw new Error(`expected ${what}`);
}

/** Spreadsheets and some generators of JSON write a whole number as `9001.0`. */
const isWhole = (text: string) => /^\d+(\.0+)?$/.test(text);
const port = (text: string) =>
  isWhole(text) && Number(text) <= 65535 ? Number(text) : expected('a port from 0 to 65535');
const count = (text: string) => (isWhole(text) && Number(text) > 0 ? Number(text) : expected('a whole number above 0'));
// These two need a unit. Taking a bare 7 for seconds, or 10 for bytes, would delete every recording.
const milliseconds = (text: string) => 1000 * (parseSeconds(text) ?? expected('a time such as 12h, 7d or 4w'));
const bytes = (text: string) => parseBytes(text) ?? expected('a size such as 500M, 10G or 2T');
const isHost = (text: string) => isIP(text) !== 0 || /^(?=.*[a-z])[a-z\d]([a-z\d.-]*[a-z\d])?$/i.test(text);

const oneOf =
  <const Choice extends string>(...choices: Choice[]) =>
  (text: string): Choice =>
    choices.find((choice) => choice === text.toLowerCase()) ?? expected(`one of ${choices.join(', ')}`);

function hostAndPort(text: string): { host: string; port: number } {
  const [, ipv6, name, number = ''] = text.match(/^(?:\[(.+)\]|([^:]+)):(\d+)$/) ?? [];
  const host = ipv6 ?? name ?? '';
  return isHost(host) ? { host, port: port(number) } : expected('HOST:PORT, such as 127.0.0.1:8420 or [::]:8420');
}

export function yesOrNo(text: string): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : expected('true or false');
}

/** YAML takes a `//` comment after a path for a part of it, and the state would go to a folder that nobody meant. */
const path = (what: string) => (text: string) =>
  text && !/\s\/\//.test(text) ? resolve(text.replace(/^~(?=\/|$)/, homedir())) : expected(what);

function origin(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isSite =
    url &&
    /^https?:$/.test(url.protocol) &&
    url.href === `${url.origin}/` &&
    isHost(url.hostname.replace(/^\[|\]$/g, ''));
  return isSite ? url.origin : expected('a site without a path, such as https://example.org');
}

/** Returns it without a slash at its end. */
function baseUrl(text: string): string {
  const url = /^https?:\/\/[^\s/@?#]+(\/[^\s?#]*)?$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  return url?.href.replace(/\/+$/, '') ?? expected('a URL with no query, such as https://example.org/pipeglass');
}

function addressOrRange(text: string): string {
  const [, address = '', bits = '1'] = text.match(/^([^/]+)(?:\/(\d+))?$/) ?? [];
  const isValid = Number(bits) > 0 && Number(bits) <= ({ 4: 32, 6: 128 }[isIP(address)] ?? 0);
  return isValid ? text : expected('an IP address, or a range such as 172.17.0.0/16');
}

const STUN_URL = /^stuns?:([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?$/;
const TURN_URL = /^turns?:([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?(\?transport=(udp|tcp))?$/;

function iceServerUrl(text: string): string {
  if (STUN_URL.test(text) || TURN_URL.test(text)) return text;
  return expected('stun:HOST[:PORT], or turn: or turns: and the same with an optional ?transport=udp or tcp');
}

const credential = (text: string) => (/^[ -~]{1,512}$/.test(text) ? text : expected('1 to 512 ASCII characters'));

const SETTINGS = {
  listen: {
    argument: 'host:port',
    help: 'address for HTTP and WebSocket',
    fallback: '127.0.0.1:8420',
    parse: hostAndPort,
  },
  publicUrl: {
    argument: 'url',
    help: 'where people reach the gateway: links, the sign-in URL and the OpenAPI document begin with it',
    parse: baseUrl,
  },
  rtcPort: { argument: 'port', help: 'the one port, UDP and TCP, for all WebRTC', fallback: '8421', parse: port },
  rtcHost: {
    argument: 'address',
    help: 'another address or name to advertise to viewers (Docker, NAT); repeatable',
    isList: true,
    parse: (text: string) => (isHost(text) ? text : expected('an IP address or a host name, without a port')),
  },
  rtspPort: { argument: 'port', help: 'serve RTSP on this port, at the host of --listen (default: off)', parse: port },
  iceServer: {
    argument: 'url',
    help: 'a STUN or TURN server to tell viewers of; repeatable',
    isList: true,
    parse: iceServerUrl,
  },
  turnUsername: { argument: 'name', help: 'for the TURN servers, with PIPEGLASS_TURN_PASSWORD', parse: credential },
  turnPassword: { help: "that user's password", isSecret: true, parse: credential },
  turnSecret: { help: "the TURN servers' secret for time-limited credentials", isSecret: true, parse: credential },
  maxViewers: {
    argument: 'count',
    help: 'the most live streams at once, by all routes together',
    fallback: '500',
    parse: count,
  },
  maxPublishers: {
    argument: 'count',
    help: 'the most cameras and microphones that browsers or OBS may publish at once',
    fallback: '8',
    parse: count,
  },
  maxRequestRate: {
    argument: 'count',
    help: 'the most requests a second, for each token at each address',
    fallback: '1000',
    parse: count,
  },
  maxSendQueue: {
    argument: 'size',
    help: 'the most bytes that wait for all slow clients together',
    fallback: '256M',
    parse: bytes,
  },
  tlsCert: { argument: 'file', help: 'serve HTTPS with this PEM certificate chain', parse: path('a file') },
  tlsKey: { argument: 'file', help: "that certificate's PEM key", parse: path('a file') },
  tlsSelfSigned: { help: 'serve HTTPS with a certificate that is made here', fallback: 'false', parse: yesOrNo },
  allowOrigin: {
    argument: 'site',
    help: 'a site whose pages may use a token or frame a share link; repeatable (default: any)',
    isList: true,
    parse: origin,
  },
  trustProxy: {
    argument: 'address',
    help: 'a reverse proxy whose X-Forwarded-For, -Host and -Proto are believed; repeatable',
    isList: true,
    parse: addressOrRange,
  },
  pipewire: {
    argument: 'mode',
    help: "auto: the host's daemon if it is there, else embedded; host: wait for the host's; embedded: a private one; portal: only what the portals hand over",
    fallback: 'auto',
    parse: oneOf('auto', 'host', 'embedded', 'portal'),
  },
  demo: {
    help: 'add a test camera and tone (default: if auto falls back to embedded and finds no camera)',
    parse: yesOrNo,
  },
  rescanDevices: {
    help: 'restart the embedded daemon when a device comes or goes (for a container, which udev does not tell)',
    fallback: 'false',
    parse: yesOrNo,
  },
  encoder: {
    argument: 'kind',
    help: `for H.264: ${ENCODER_CHOICES.join(', ')}; one that does not work falls back to software`,
    fallback: 'auto',
    parse: oneOf(...ENCODER_CHOICES),
  },
  stateDir: {
    argument: 'dir',
    help: 'where state is kept',
    fallback: join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'pipeglass'),
    parse: path('a folder'),
  },
  recordingsDir: {
    argument: 'dir',
    help: 'where recordings are kept (default: recordings in the state folder)',
    parse: path('a folder'),
  },
  recordingsMaxAge: { argument: 'time', help: 'older recordings are deleted', fallback: '7d', parse: milliseconds },
  recordingsMaxSize: {
    argument: 'size',
    help: 'past this size in all, the oldest recordings are deleted',
    fallback: '10G',
    parse: bytes,
  },
  recordingsMinFree: {
    argument: 'size',
    help: 'recordings leave this much of their disk free (default: 1G, or 5% of a smaller disk)',
    parse: bytes,
  },
  logLevel: {
    argument: 'level',
    help: 'debug, info, warn, error or silent',
    fallback: 'info',
    parse: oneOf('debug', 'info', 'warn', 'error', 'silent'),
  },
  adminToken: {
    help: 'the admin token',
    isSecret: true,
    parse: (text: string) =>
      /^[!-~]{16,512}$/.test(text) ? text : expected('16 to 512 ASCII characters and no space'),
  },
  adminTokenFile: { argument: 'file', help: 'read the admin token from this file', parse: path('a file') },
} as const satisfies Record<string, Setting<unknown>>;

export type SettingName = keyof typeof SETTINGS;

type Resolved<S extends Setting<unknown>, Value = ReturnType<S['parse']>> = S extends { isList: true }
  ? Value[]
  : S extends { fallback: string }
    ? Value
    : Value | undefined;

export type Config = { [Name in SettingName]: Resolved<(typeof SETTINGS)[Name]> } & {
  /** What is valid, and probably not what its writer meant. */
  warnings: string[];
  /** These four can be set only in the config file. */
  tokens: TokenEntry[];
  sources: DeclaredSource[];
  relays: NewRelay[];
  identity?: IdentitySettings | undefined;
};

export const ALL_SETTINGS = Object.entries(SETTINGS) as [SettingName, Setting<unknown>][];

/** `rtcPort` is `rtc-port` as a flag and as a key, and `PIPEGLASS_RTC_PORT` in the environment. */
export const keyOf = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
export const variableOf = (name: string): string => `PIPEGLASS_${keyOf(name).replaceAll('-', '_').toUpperCase()}`;

/** What the command line, the environment or the config file says about a setting. */
export interface Given {
  texts: string[];
  /** Where the value came from, for an error message. */
  origin: string;
}
