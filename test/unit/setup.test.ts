import { expect, test } from 'vitest';
import { REQUIREMENTS } from '../../scripts/setup/requirements.mjs';
import { planInstall } from '../../scripts/setup/system-packages.mjs';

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
