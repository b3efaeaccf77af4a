import { DBusError } from 'dbus-next';
import { type Bus, DBUS } from './bus.ts';

const SYSTEMD = 'org.freedesktop.systemd1';
/** A desktop passes these variables to systemd as it starts. */
const OF_A_DESKTOP = /^(XDG_CURRENT_DESKTOP|WAYLAND_DISPLAY|DISPLAY)=./;

const hasOwner = async (bus: Bus, name: string): Promise<boolean> =>
  (await bus.call({ ...DBUS, member: 'NameHasOwner', signature: 's', body: [name] })).body[0];

/**
 * Whether a call to `service` would make systemd start it before the desktop is running. A portal before 1.21 then
 * chooses the wrong back ends, and no program can share a screen until it is restarted.
 */
export async function wouldStartTooEarly(bus: Bus, service: string): Promise<boolean> {
  if ((await hasOwner(bus, service)) || !(await hasOwner(bus, SYSTEMD))) return false;
  try {
    const reply = await bus.call({
      destination: SYSTEMD,
      path: '/org/freedesktop/systemd1',
      interface: 'org.freedesktop.DBus.Properties',
      member: 'Get',
      signature: 'ss',
      body: [`${SYSTEMD}.Manager`, 'Environment'],
    });
    const environment: string[] = reply.body[0].value;
    return !environment.some((entry) => OF_A_DESKTOP.test(entry));
  } catch (cause) {
    // A sandbox may forbid the question.
    if (cause instanceof DBusError) return false;
    throw cause;
  }
}
