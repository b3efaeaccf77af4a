import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { expect, test } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.ts';
import { ALL_SETTINGS, keyOf } from '../../../server/config/settings.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

function fileWith(content) {
  const path = `${closeAfterTest(temporaryFolder()).path}/pipeglass.yaml`;
  writeFileSync(path, content);
  return path;
}

test('the defaults', () => {
  expect(resolveConfig({}, {})).toMatchObject({
    listen: { host: '127.0.0.1', port: 8420 },
    rtcPort: 8421,
    rtcHost: [],
    pipewire: 'auto',
    demo: undefined,
    stateDir: expect.stringMatching(/\/pipeglass$/),
  });
});

test('the commented example has every key, with its default', () => {
  const example = readFileSync('docker/pipeglass.example.yaml', 'utf8');
  const keys = [...example.matchAll(/^#([\w-]+):/gm)].map(([, key]) => key);
  expect(keys.toSorted()).toEqual(
    [...ALL_SETTINGS.map(([name]) => keyOf(name)), 'relays', 'tokens', 'sources'].toSorted(),
  );
  const defaults = resolveConfig({}, {});
  expect(resolveConfig({ config: fileWith(example) }, {})).toEqual(defaults);
  const stateDir = process.env.XDG_STATE_HOME ? `${homedir()}/.local/state/pipeglass` : defaults.stateDir;
  expect(resolveConfig({ config: fileWith(example.replace(/^#(?=\w)/gm, '')) }, {})).toEqual({ ...defaults, stateDir });
});

test('a flag beats the environment, which beats the file', () => {
  const env = {
    PIPEGLASS_CONFIG: fileWith('rtc-port: 1\npipewire: host\nlisten: "[::1]:1"\ndemo: true'),
    PIPEGLASS_RTC_PORT: '2',
    PIPEGLASS_PIPEWIRE: 'embedded',
    PIPEGLASS_RTC_HOST: '192.0.2.1, box.example',
  };
  expect(resolveConfig({ rtcPort: '3', demo: false }, env)).toMatchObject({
    rtcPort: 3,
    demo: false,
    pipewire: 'embedded',
    rtcHost: ['192.0.2.1', 'box.example'],
    listen: { host: '::1', port: 1 },
  });
});

const CLEAN = 'rtc-port: 9000\ndemo: true\nrtc-host:\n  - 192.0.2.1\n';

test.each([
  ['JSON', '{\n\t"rtcPort": 9000, "demo": true, "rtc_host": ["192.0.2.1"]\n}'],
  ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
  ['a whole number with a point', CLEAN.replace('9000', '9000.0')],
  ['a no-break space and slashes in a comment', `#\u00a0see // there\n${CLEAN}`],
  ['quotes, yes and an empty key', 'rtc-port: "9000"\ndemo: Yes\nrtc-host: 192.0.2.1\nlisten:\n'],
])('a file with %s reads like a clean one', (_, content) => {
  const config = resolveConfig({ config: fileWith(content) }, {});
  expect(config).toEqual({ ...resolveConfig({}, {}), rtcPort: 9000, demo: true, rtcHost: ['192.0.2.1'] });
});

test.each(['', '# nothing\n', '---\n'])('the file %j sets nothing', (content) => {
  expect(resolveConfig({ config: fileWith(content) }, {})).toEqual(resolveConfig({}, {}));
});

test.each([
  ['demo: true\nrtc-prot: 1', /yaml line 2: unknown key "rtc-prot"; did you mean rtc-port\?/],
  ['relays:\n  - source: cam\n    ulr: x', /line 3: unknown key "ulr"; did you mean url\?/],
  ['relays:\n  - source: cam', /the relay in .* line 2: it needs a source and a url/],
  ['relays: [{ source: cam, url: "rtmp://x" }]', /line 1: url must begin with http/],
  ['relays: cam', /line 1: expected lines of the form key: value/],
  ['\nrtc-port: many', /rtc-port in .*yaml line 2 is "many": expected a port/],
  ['rtc-port: [1, 2]', /is a list: expected one value/],
  ['rtc-port: 1\nrtcPort: 2', /line 2 is set twice/],
  ['demo: {', /line 1 is not valid YAML or JSON/],
  ['just words', /expected lines of the form key: value/],
  ['rtc-port: 9000.5', /expected a port/],
  ['frobnicate: x', /unknown key "frobnicate"; the keys are listen, public-url, /],
  ['relays:\n  - foo: x', /unknown key "foo"; the keys are name, source, audio, url, token$/],
  ['port: 1', /did you mean rtc-port\?/],
  ['max_veiwers: 1', /did you mean max-viewers\?/],
  ['demo: true\nrtc-port:\u00a09000', /line 2 has a no-break space or its like \(U\+00A0\)/],
  ['rtc-host:\n\u00a0\u00a0- a.example\n\u00a0\u00a0- b.example', /line 2 has a no-break space/],
  ['{\n\u202f"demo": true\n}', /line 2 has a no-break space or its like \(U\+202F\)/],
  ['#\u00a0fine\nrtc-port: many', /line 2 is "many"/],
  ['\u200bdemo: true', /line 1 has an invisible character \(U\+200B\)/],
  ['```yaml\ndemo: true\n```', /line 1 has a Markdown code fence/],
  ['```json\n{ "demo": true }\n```\n', /line 1 has a Markdown code fence/],
  ['demo: true\n~~~', /line 2 has a Markdown code fence/],
  ['// mine\ndemo: true', /line 1 has a \/\/ comment/],
  ['rtc-port: 9000 // mine', /line 1 has a \/\/ comment/],
  ['state-dir: /srv/state // mine', /line 1 has a \/\/ comment/],
  ['{\n  // one\n  "demo": true, // two\n  "rtcPort": 1\n}', /line 2 has a \/\/ comment/],
  ['{ /* mine */ "demo": true }', /line 1 has a \/\* comment/],
  ['allow-origin: https://a.example\ndemo: maybe', /line 2 is "maybe"/],
  ['listen: \u201c127.0.0.1:1\u201d', /line 1 has a typographic quote/],
  ['admin-token: hunter2', /line 1 is not valid: expected 16 to 512/],
])('the file %j is refused by line and cause', (content, message) => {
  expect(() => resolveConfig({ config: fileWith(content) }, {})).toThrow(message);
});

test.each([
  [{ iceServer: ['turn:a.example'] }, /needs either turn-secret, or turn-username and turn-password/],
  [{ turnUsername: 'me' }, /no TURN server/],
  [{ iceServer: ['stun:a>; rel="x"'] }, /expected stun:HOST/],
  [{ maxViewers: '0' }, /above 0/],
  [{ allowOrigin: ['https://a.example/page'] }, /without a path/],
  [{ trustProxy: ['10.0.0.0/33'] }, /an IP address, or a range/],
  [{ tlsCert: 'a', tlsKey: 'b', tlsSelfSigned: true }, /give one of them/],
  [{ demo: true, pipewire: 'portal' }, /--demo needs a daemon/],
])('%j is refused', (flags, message) => {
  expect(() => resolveConfig(flags, {})).toThrow(message);
});
