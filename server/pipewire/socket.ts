import { once } from 'node:events';
import { createConnection, type Socket } from 'node:net';
import { resolve } from 'node:path';

const SYSTEM_RUNTIME_DIR = '/run/pipewire';

/** Where the host's daemon may listen, in the order in which any PipeWire client would try. */
export function hostSocketPaths(env: NodeJS.ProcessEnv): string[] {
  const remote = env.PIPEWIRE_REMOTE || '[pipewire-0-manager, pipewire-0]';
  const names = remote.startsWith('[') ? (remote.match(/[^\s[\],"]+/g) ?? []) : [remote];
  const folders = [env.PIPEWIRE_RUNTIME_DIR || env.XDG_RUNTIME_DIR || SYSTEM_RUNTIME_DIR, SYSTEM_RUNTIME_DIR];
  return [...new Set(folders.flatMap((folder) => names.map((name) => resolve(folder, name))))];
}

/** Connects to the first of `paths` on which something listens. */
export async function connectToAny(paths: readonly string[]): Promise<{ socket: Socket; path: string } | undefined> {
  for (const path of paths) {
    const socket = createConnection(path);
    try {
      await once(socket, 'connect');
      return { socket, path };
    } catch {
      socket.destroy();
    }
  }
  return undefined;
}

export async function isListening(paths: readonly string[]): Promise<boolean> {
  const found = await connectToAny(paths);
  found?.socket.destroy();
  return found !== undefined;
}
