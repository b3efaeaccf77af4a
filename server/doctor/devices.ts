import { closeSync, constants, existsSync, openSync, readFileSync, statSync } from 'node:fs';
import { readV4l2Controls } from '../../native/v4l2.ts';
import { codeOf, messageOf } from '../base/errors.ts';
import type { Config } from '../config/settings.ts';
import { type DeviceKind, deviceFiles, namesIn } from '../pipewire/devices.ts';
import { isContainer } from './container.ts';
import { type Finding, ok, problem, warning } from './finding.ts';

const OWN_PROGRAMS = ['pipewire', 'wireplumber'];

function identityOf(path: string): string {
  const { dev, ino } = statSync(path, { bigint: true, throwIfNoEntry: false }) ?? {};
  return `${dev} ${ino}`;
}

/** Returns the programs that have the device open, as far as this user may see them. */
function holdersOf(path: string): string[] {
  const wanted = identityOf(path);
  const processes = namesIn('/proc').filter((name) => /^\d+$/.test(name));
  return processes.flatMap((pid) => {
    try {
      const descriptors = namesIn(`/proc/${pid}/fd`);
      if (!descriptors.some((fd) => identityOf(`/proc/${pid}/fd/${fd}`) === wanted)) return [];
      const name = readFileSync(`/proc/${pid}/comm`, 'utf8').trim();
      return OWN_PROGRAMS.includes(name) ? [] : `${name} (process ${pid})`;
    } catch (error) {
      // A system error means that the process has ended meanwhile, or is closed to us.
      if (!codeOf(error)) throw error;
      return [];
    }
  });
}

function accessFix(path: string, error: unknown): string {
  if (codeOf(error) === 'EPERM') return 'allow its major number in device_cgroup_rules';
  const { gid } = statSync(path);
  if (isContainer()) return `add the group ${gid} to group_add`;
  const group = readFileSync('/etc/group', 'utf8').match(new RegExp(`^([^:]+):[^:]*:${gid}:`, 'm'))?.[1] ?? gid;
  return `sudo usermod -aG ${group} $USER, then log in again`;
}

function checkDevice(kind: DeviceKind, path: string, isOursToOpen: boolean): Finding {
  try {
    // Opening a device starts no capture. Unlike access(), it also shows whether a container's device rules allow it.
    closeSync(openSync(path, constants.O_RDWR | constants.O_NONBLOCK));
  } catch (error) {
    if (codeOf(error) !== 'EBUSY')
      return (isOursToOpen ? problem : warning)(
        `no access to the ${kind} ${path} (${messageOf(error).split(',')[0]})`,
        accessFix(path, error),
      );
  }
  const holders = kind === 'camera' ? holdersOf(path) : [];
  if (holders.length === 0) return ok(`the ${kind} ${path} can be opened`);
  return problem(
    `the camera ${path} is busy: ${holders.join(' and ')} has it open`,
    'close that, or let it take the camera from PipeWire, which can share it',
  );
}

/**
 * Warns of a control that cannot be read. PipeWire then gives up on all of the camera's controls, and WirePlumber links
 * nobody to the camera.
 */
async function checkControls(path: string): Promise<Finding[]> {
  const unreadable = (await readV4l2Controls({ path }))?.filter(({ value }) => value === undefined) ?? [];
  if (unreadable.length === 0) return [];
  const names = unreadable.map(({ name }) => JSON.stringify(name)).join(', ');
  const message = `the camera ${path} has a control that cannot be read (${names}), so WirePlumber may refuse it`;
  return [warning(message, 'none is needed for Pipeglass, which links such a camera by itself')];
}

export const checkCameraControls = async (): Promise<Finding[]> =>
  (await Promise.all(deviceFiles('camera').map(checkControls))).flat();

export function checkDevices({ pipewire, rescanDevices }: Config): Finding[] {
  const opensDevices = pipewire === 'auto' || pipewire === 'embedded';
  const findings = (['camera', 'sound card', 'GPU'] as const).flatMap((kind) =>
    deviceFiles(kind).map((path) => checkDevice(kind, path, opensDevices && kind !== 'GPU')),
  );
  if (!opensDevices) return findings;
  if (deviceFiles('camera').length === 0) {
    findings.push(
      warning(
        'there is no /dev/video*',
        isContainer() ? 'pass it through, as docker/compose.capture-box.yaml does' : 'plug in a camera, or try --demo',
      ),
    );
  } else if (isContainer()) {
    if (!existsSync('/run/udev/data'))
      findings.push(
        warning("udev's database is missing, so sound cards and devices' names are too", 'mount /run/udev read-only'),
      );
    if (!rescanDevices)
      findings.push(warning('a container is not told of hot-plug', 'set PIPEGLASS_RESCAN_DEVICES=true'));
  }
  return findings;
}
