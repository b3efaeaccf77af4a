import { existsSync, readFileSync } from 'node:fs';
import { outputOf, run } from './commands.mjs';
import { OLDEST, REQUIREMENTS } from './requirements.mjs';

/**
 * @typedef {import('./requirements.mjs').Requirement} Requirement
 */

const INSTALL_COMMANDS = { fedora: 'sudo dnf install', arch: 'sudo pacman -S --needed' };

/** @param {string} osRelease the text of /etc/os-release */
const idsIn = (osRelease) =>
  [...osRelease.matchAll(/^ID(?:_LIKE)?=(.*)$/gm)].flatMap(([, value = '']) => value.split(/["' ]/));

/**
 * The commands that install what is missing. Where we do not install, throws an error that names the packages.
 * @param {Requirement[]} missing
 * @param {{ osRelease: string, isRoot: boolean, hasSudo: boolean }} machine
 */
export function planInstall(missing, { osRelease, isRoot, hasSudo }) {
  const ids = idsIn(osRelease);
  const family = /** @type {const} */ (['debian', 'fedora', 'arch']).find((name) => ids.includes(name));
  const namesOf = (/** @type {Requirement} */ each) =>
    (ids.includes('ubuntu') && each.ubuntu) || each[family ?? 'debian'];
  const packages = [...new Set(missing.flatMap((requirement) => namesOf(requirement).split(' ')))];
  const list = packages.join(' ');
  if (!family) throw new Error(`system packages are missing: install this system's equivalents of Debian's ${list}`);
  if (family !== 'debian') throw new Error(`system packages are missing: run \`${INSTALL_COMMANDS[family]} ${list}\``);
  if (!isRoot && !hasSudo) throw new Error(`system packages are missing: as root, run \`apt-get install ${list}\``);
  const apt = [...(isRoot ? [] : ['sudo']), 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq'];
  // A test's server must not end up listening on the developer's network.
  const services = missing.flatMap(({ service }) => service ?? []).join(' ');
  const mask = [
    ...(isRoot ? [] : ['sudo']),
    'sh',
    '-c',
    `! command -v systemctl >/dev/null || systemctl mask ${services}`,
  ];
  const masked = services && ` (masking the service of ${services})`;
  return {
    notice: `Installing system packages${isRoot ? '' : ' with sudo'}: ${list}${masked}`,
    commands: [
      ...(services ? [mask] : []),
      [...apt, 'update'],
      [...apt, '-o', 'DPkg::Lock::Timeout=120', 'install', '--yes', '--no-install-recommends', ...packages],
    ],
  };
}

/** @param {string[]} flags */
const missingFor = (flags) =>
  REQUIREMENTS.filter(({ probe, only }) => (!only || flags.includes(`--${only}`)) && outputOf(probe) === undefined);

const readOsRelease = () => (existsSync('/etc/os-release') ? readFileSync('/etc/os-release', 'utf8') : '');

/** @param {string[]} flags `--test`, `--peers`, `--image`, `--kernel` and `--arm64` add what those tests need */
export function installSystemPackages(flags) {
  const missing = missingFor(flags);
  if (missing.length === 0) return;
  const { notice, commands } = planInstall(missing, {
    osRelease: readOsRelease(),
    isRoot: process.getuid?.() === 0,
    hasSudo: outputOf('command -v sudo') !== undefined,
  });
  console.error(notice);
  commands.forEach(run);
}

/** A server that is starting installs nothing: this throws the command that would. */
export function assertSystemPackages() {
  const missing = missingFor([]).filter(({ isOptional }) => !isOptional);
  if (missing.length > 0) planInstall(missing, { osRelease: readOsRelease(), isRoot: false, hasSudo: false });
}

export function assertRecentLibraries() {
  const names = OLDEST.filter(({ probe }) => outputOf(probe) === undefined).map(({ name }) => name);
  if (names.length === 0) return;
  throw new Error(`this system is too old: it needs ${names.join(' and ')} or later, as in Debian 12 or Ubuntu 24.04`);
}
