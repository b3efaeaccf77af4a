// A gateway on a desktop whose portal runs.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { readCard } from './card.ts';
import { startGateway } from './gateway.ts';
import { startDesktopWithUser } from './portal-user.ts';
import { closeAfterTest, until } from './processes.ts';

/** As in a sandbox: the session bus is there, and PipeWire's socket is not. */
export function startSandboxed({ env, folder }) {
  mkdirSync(`${folder}/sandbox`, { recursive: true });
  return startGateway({ ...env, XDG_RUNTIME_DIR: `${folder}/sandbox` }, ['--pipewire', 'portal']).then(closeAfterTest);
}

export async function setUp({ isSandboxed = true } = {}) {
  const desktop = await startDesktopWithUser();
  const start = () =>
    isSandboxed ? startSandboxed(desktop.host) : startGateway(desktop.host.env).then(closeAfterTest);
  const world = Object.assign(desktop, {
    gateway: await start(),
    async restart(whileDown) {
      await world.gateway.program.close('SIGKILL');
      await whileDown?.();
      world.gateway = await start();
    },
    async reaches(path, state) {
      let status = null;
      const hasState = async () => {
        status = await world.gateway.json(path);
        return status.state === state;
      };
      await until(`${path} to be ${state}`, hasState).catch(({ message }) => {
        throw new Error(`${message}: ${JSON.stringify(status)}`);
      });
      return status;
    },
  });
  return world;
}

export async function expectCard(gateway, id, width = 320) {
  const image = await gateway.snapshot(id);
  expect(image.width).toBe(width);
  expect(readCard(image).colourError).toBeLessThanOrEqual(6);
}

export async function watch(gateway, id) {
  const socket = await gateway.socket(`/sources/${id}/ws?format=i420`);
  await until('a frame', () => socket.messages.some(Buffer.isBuffer));
  return socket;
}

export async function share(world, screens, choices) {
  const { id } = await world.gateway.post('/screencasts', choices);
  await world.user.share(...screens);
  return world.reaches(`/screencasts/${id}`, 'active');
}
export const storedTokens = ({ host }) => {
  const folder = `${host.folder}/state/pipeglass/screencasts`;
  return readdirSync(folder).map((name) => JSON.parse(readFileSync(`${folder}/${name}`)).restoreToken);
};
export const desktopTokens = async (world) => (await world.store('List', 's', 'screencast'))[0];
