import { DBusError } from 'dbus-next';
import { type Bus, DBUS } from './bus.ts';

const SYSTEMD = 'org.freedesktop.systemd1';
/** A desktop hands these to systemd as it starts. */
const OF_A_DESKTOP = /^(XDG_CURRENT_DESKTOP|WAYLAND_DISPLAY|DISPLAY)=./;

const hasOwner = async (bus: Bus, name: string): Promise<boolean> =>
  (await bus.call({ ...DBUS, member: 'NameHasOwner', signature: 's', body: [name] })).body[0];

/**
 * Whether a call to `service` would make systemd start it before the desktop is there. Before 1.21 the portal then
 * chooses its back ends blindly, and no program can share a screen until it is restarted.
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
    if (cause instanceof DBusError) return false; // a sandbox may not ask
    throw cause;
  }
}
