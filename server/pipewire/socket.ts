import { Socket } from 'node:net';
import { resolve } from 'node:path';
import { connectUnix } from '../../native/unix.ts';

const SYSTEM_RUNTIME_DIR = '/run/pipewire';

const isAbstract = (name: string) => name.startsWith('@');

/** Returns the paths at which the host's daemon may listen, in the order in which any PipeWire client tries them. */
export function hostSocketPaths(env: NodeJS.ProcessEnv): string[] {
  const remote = env.PIPEWIRE_REMOTE || '[pipewire-0-manager, pipewire-0]';
  const names = remote.startsWith('[') ? (remote.match(/[^\s[\],"]+/g) ?? []) : [remote];
  const folders = [env.PIPEWIRE_RUNTIME_DIR || env.XDG_RUNTIME_DIR || SYSTEM_RUNTIME_DIR, SYSTEM_RUNTIME_DIR];
  return [
    ...new Set(folders.flatMap((folder) => names.map((name) => (isAbstract(name) ? name : resolve(folder, name))))),
  ];
}

/** Connects to the first of `paths` on which something listens. */
export function connectToAny(paths: readonly string[]): { socket: Socket; path: string } | undefined {
  for (const path of paths) {
    const fd = connectUnix(path);
    if (fd !== undefined) return { socket: new Socket({ fd }), path };
  }
  return undefined;
}

export function isListening(paths: readonly string[]): boolean {
  const found = connectToAny(paths);
  found?.socket.destroy();
  return found !== undefined;
}
