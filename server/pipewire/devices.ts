// The device files that PipeWire and the encoders open.
import { readdirSync, statSync } from 'node:fs';
import { codeOf } from '../base/errors.ts';

const POLL_MS = 1000;
const KINDS = {
  camera: ['/dev', /^video\d+$/],
  'sound card': ['/dev/snd', /^controlC\d+$/],
  GPU: ['/dev/dri', /^renderD\d+$/],
} as const;
export type DeviceKind = keyof typeof KINDS;

/** Returns the names in a folder, or none if it is missing or closed to us. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (!codeOf(error)) throw error;
    return [];
  }
}

export function deviceFiles(kind: DeviceKind): string[] {
  const [folder, pattern] = KINDS[kind];
  return namesIn(folder)
    .filter((name) => pattern.test(name))
    .map((name) => `${folder}/${name}`);
}

/**
 * Lists the devices that are plugged in. The list has their inodes, so that it changes even for a replug between two
 * looks.
 */
const plugged = () =>
  [...deviceFiles('camera'), ...deviceFiles('sound card')]
    .map((path) => `${path} ${statSync(path, { throwIfNoEntry: false })?.ino}`)
    .join();

/**
 * Calls back once a change of devices has held for a moment. One device comes as several files, which udev then sets
 * up.
 */
export function watchDevices(onChange: () => void): { close(): void } {
  let known = plugged();
  let last = known;
  const timer = setInterval(() => {
    const now = plugged();
    if (now === last && now !== known) {
      known = now;
      onChange();
    }
    last = now;
  }, POLL_MS);
  return { close: () => clearInterval(timer) };
}
