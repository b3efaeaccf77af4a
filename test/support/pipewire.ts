import { chownSync, writeFileSync } from 'node:fs';
import { BUS_CONFIG } from '../../server/pipewire/embedded.ts';
import { isListening } from '../../server/pipewire/socket.ts';
import { run, start, temporaryFolder, until, untilItWorks } from './processes.ts';

/** Runs a program that handles sound as a desktop would, where the user may do that. Elsewhere `nice` only warns. */
export const AHEAD_OF_OTHERS = ['nice', '-n', '-20'];

/** An environment in which no program finds the developer's own daemons or settings. */
function privateEnvironment(folder) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(PIPEWIRE_(REMOTE|RUNTIME)|PIPEGLASS_|DISPLAY|WAYLAND_)/.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    // The tests expect software encoders, also on a machine that has a GPU.
    CUDA_VISIBLE_DEVICES: '-1',
    LIBVA_DRIVER_NAME: 'none',
    TMPDIR: folder,
    XDG_RUNTIME_DIR: folder,
    XDG_STATE_HOME: `${folder}/state`,
    XDG_DATA_HOME: `${folder}/data`,
    XDG_CONFIG_HOME: `${folder}/config`,
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${folder}/bus`,
  };
}

/** A real D-Bus, PipeWire and WirePlumber that play the host's. Nothing runs before `start()`. With `uid`, they run as that user. */
export function createHost({ uid } = {}) {
  const folder = temporaryFolder();
  if (uid) chownSync(folder.path, uid, uid);
  const asUser = uid
    ? ['setpriv', '--reuid', uid, '--regid', uid, '--clear-groups', '--pdeathsig', 'KILL'].map(String)
    : [];
  const env = privateEnvironment(folder.path);
  const programs = [];
  let bus = null;
  const host = {
    env,
    folder: folder.path,
    socketPath: `${folder.path}/pipewire-0`,
    run: (command, ...args) => run(command, args, { env }),
    spawn: (command, ...args) => host.spawnWith({}, command, ...args),
    spawnWith(extra, ...command) {
      const [program, ...args] = [...asUser, ...command];
      return start(program, args, { ...env, ...extra });
    },

    /** The graph as PipeWire's own tool sees it. */
    async dump(type) {
      const objects = JSON.parse((await host.run('pw-dump')).split(/^(?=\[)/m)[0]);
      return objects.filter((object) => !type || object.type === `PipeWire:Interface:${type}`);
    },
    node: async (name) => (await host.dump('Node')).find(({ info }) => info.props['node.name'] === name),
    async linksFrom(name) {
      const node = await host.node(name);
      return (await host.dump('Link')).filter(({ info }) => info['output-node-id'] === node?.id);
    },

    /** It starts no service by itself, so only the portals that a test starts are there. */
    async startBus() {
      writeFileSync(`${folder.path}/bus.conf`, BUS_CONFIG.replace('</policy>', '<allow user="root"/></policy>'));
      bus ??= host.spawn('dbus-daemon', '--nofork', `--config-file=${folder.path}/bus.conf`);
      await until('D-Bus', () => isListening([`${folder.path}/bus`]));
    },
    async start({ sessionManager = true } = {}) {
      await host.startBus();
      programs.push(host.spawn(...AHEAD_OF_OTHERS, 'pipewire'));
      await untilItWorks('PipeWire', () => host.run('pw-cli', 'info', '0'));
      if (!sessionManager) return host;
      programs.push(host.spawn('wireplumber'));
      await until('WirePlumber', async () => (await host.run('pw-cli', 'ls', 'Metadata')).includes('"default"'));
      return host;
    },
    daemonPid: () => programs[0].pid,
    stopSessionManager: () => programs.pop().close(),
    stop: () => Promise.all(programs.splice(0).map((program) => program.close())),
    async close() {
      await Promise.all([host.stop(), bus?.close('SIGTERM')]);
      folder.close();
    },
  };
  return host;
}
