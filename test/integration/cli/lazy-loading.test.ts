// A small box holds only the libraries of the features that it uses.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { createPeer } from '../../support/peer.ts';

const world = useGateway(['--encoder', 'software']);

test('libavcodec and libvips are loaded by the first feature that needs them, which a WebRTC viewer is not', async () => {
  const { gateway } = world;
  const loaded = () => {
    const mappings = readFileSync(`/proc/${gateway.program.pid}/maps`, 'utf8');
    return ['libx264', 'libavcodec', 'libvips'].filter((name) => mappings.includes(name));
  };
  const { id } = await plugIn(world);
  await (await createPeer(gateway, id)).connect();
  expect(loaded()).toEqual(['libx264']);
  await gateway.snapshot(id);
  expect(loaded()).toEqual(['libx264', 'libvips']);
  await (await gateway.ok(`/sources/${id}/stream.mjpeg`)).body.getReader().read();
  expect(loaded()).toEqual(['libx264', 'libavcodec', 'libvips']);
});
