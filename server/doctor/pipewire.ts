import { existsSync } from 'node:fs';
import { pino } from 'pino';
import { libraryVersion } from '../../native/stream.ts';
import type { Config } from '../config/settings.ts';
import { PipeWireClient } from '../pipewire/client.ts';
import type { Graph } from '../pipewire/graph.ts';
import { hasSessionManager } from '../pipewire/session-manager.ts';
import { hostSocketPaths, isListening } from '../pipewire/socket.ts';
import { type Finding, ok, problem, warning } from './finding.ts';

const EMBEDDED_PROGRAMS = {
  pipewire: 'pipewire',
  wireplumber: 'wireplumber',
  'dbus-daemon': 'dbus',
  setpriv: 'util-linux',
};

function checkEmbedded(): Finding[] {
  const folders = process.env.PATH?.split(':') ?? [];
  const missing = Object.entries(EMBEDDED_PROGRAMS).filter(
    ([name]) => !folders.some((folder) => existsSync(`${folder}/${name}`)),
  );
  if (missing.length === 0) return [ok('the embedded daemon will be used')];
  return missing.map(([name, debian]) =>
    problem(`the embedded daemon needs ${name}`, `install it; on Debian it is in the package ${debian}`),
  );
}

/**
 * Detects an old daemon with a new libpipewire, as in a container on an old host. Streams then connect, but get no
 * frames.
 */
function checkVersion(daemon: string, socketPath: string | undefined): Finding {
  const library = libraryVersion();
  if (!/^0\.3\.6\d$/.test(daemon) || library.startsWith('0.')) return ok(`PipeWire ${daemon} answers at ${socketPath}`);
  return problem(
    `the daemon is PipeWire ${daemon}, which gives no frames to our library ${library}`,
    "upgrade the host's PipeWire, or install Pipeglass on the host itself",
  );
}

function checkGraph(graph: Graph, socketPath: string | undefined): Finding[] {
  const failed = graph.all('Node').filter(({ info }) => info?.error);
  return [
    checkVersion(graph.all('Core')[0]?.info?.version ?? '', socketPath),
    hasSessionManager(graph)
      ? ok('a session manager is running')
      : problem(
          'there is no session manager, so no device is found and nothing is linked',
          'systemctl --user enable --now wireplumber',
        ),
    ...failed.map(({ props, info }) =>
      warning(
        `the node ${props['node.name']} has failed: ${info?.error}`,
        'close any program that has its device, or replug it',
      ),
    ),
  ];
}

export async function checkPipeWire({ pipewire: mode }: Config): Promise<Finding[]> {
  if (mode === 'portal') return [ok('only the portals are used')];
  const paths = hostSocketPaths(process.env);
  const isThere = isListening(paths);
  if (mode === 'embedded' && isThere) {
    return [
      ...checkEmbedded(),
      warning("the host's daemon is running too, and the two will fight for the devices", 'use --pipewire host'),
    ];
  }
  if (!isThere && mode !== 'host') return checkEmbedded();
  if (!isThere) {
    const fix = 'systemctl --user start pipewire, as the same user; in a container, mount its XDG_RUNTIME_DIR';
    return [problem(`no daemon answers at ${paths.join(', ')}`, fix)];
  }
  const client = new PipeWireClient(pino({ level: 'silent' }));
  try {
    await client.start(paths);
    const { graph, socketPath } = await client.current();
    return checkGraph(graph, socketPath);
  } finally {
    client.close();
  }
}
