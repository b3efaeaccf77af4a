import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { REQUIREMENTS } from '../../../scripts/setup/requirements.mjs';
import { assertSupportedNode } from '../../../scripts/setup/supported-node.mjs';
import { planInstall } from '../../../scripts/setup/system-packages.mjs';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

const missing = REQUIREMENTS.filter(({ debian }) => ['libsrtp2-dev', 'wireplumber'].includes(debian));
const plan = (osRelease, machine) => planInstall(missing, { osRelease, isRoot: false, hasSudo: true, ...machine });

test.each(['ID=debian', 'ID=ubuntu\nID_LIKE=debian', 'ID=linuxmint\nID_LIKE="ubuntu debian"'])(
  'on %j the packages are named and installed, with sudo only for those who need it',
  (osRelease) => {
    expect(plan(osRelease).notice).toBe('Installing system packages with sudo: libsrtp2-dev wireplumber');
    expect(plan(osRelease).commands.at(-1).join(' ')).toMatch(/^sudo .*apt-get .*install .* libsrtp2-dev wireplumber$/);
    expect(plan(osRelease, { isRoot: true }).commands.flat()).not.toContain('sudo');
  },
);

test.each([
  ['ID=fedora', {}, 'sudo dnf install libsrtp-devel wireplumber'],
  ['ID=manjaro\nID_LIKE=arch', {}, 'sudo pacman -S --needed libsrtp wireplumber'],
  ['ID=alpine', {}, "equivalents of Debian's libsrtp2-dev wireplumber"],
  ['ID=debian', { hasSudo: false }, 'as root, run `apt-get install libsrtp2-dev wireplumber`'],
])('on %j with %j the user is told what to install', (osRelease, machine, message) => {
  expect(() => plan(osRelease, machine)).toThrow(message);
});

test('Ubuntu gets its own names for the browsers', () => {
  const browsers = REQUIREMENTS.filter(({ debian }) => ['chromium', 'firefox-esr'].includes(debian));
  const noticeOn = (osRelease) => planInstall(browsers, { osRelease, isRoot: true, hasSudo: false }).notice;
  expect(noticeOn('ID=ubuntu\nID_LIKE=debian')).toMatch(/: chromium-browser firefox$/);
  expect(noticeOn('ID=debian')).toMatch(/: chromium firefox-esr$/);
});

test('`npm test` installs no server and none of the heavy peers', () => {
  const forTests = REQUIREMENTS.filter(({ only }) => !only || only === 'test');
  expect(forTests.map(({ debian }) => debian)).toContain('chromium');
  expect(forTests.filter(({ service, debian }) => service || /firefox|mutter|portal|nftables/.test(debian))).toEqual(
    [],
  );
});

test('a library that is too old is named, in one line', () => {
  const folder = closeAfterTest(temporaryFolder()).path;
  writeFileSync(`${folder}/libavcodec.pc`, 'Name: libavcodec\nDescription: old\nVersion: 58.134.100\n');
  const env = { ...process.env, PKG_CONFIG_PATH: folder };
  const { status, stderr } = spawnSync('node', ['scripts/setup.mjs'], { env, encoding: 'utf8' });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^pipeglass: .*needs FFmpeg 5\.1 or later.*\n$/)]);
});

test('32-bit ARM is told why it cannot work, and 64-bit ARM is let through', () => {
  const on = (arch) => () => assertSupportedNode({ arch, versions: { node: '22.1.0' } });
  expect(on('arm')).toThrow(/32-bit ARM is not supported.*koffi.*64-bit/);
  expect(on('arm64')).not.toThrow();
});
