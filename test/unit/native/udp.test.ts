import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { declare } from '../../../native/library.ts';
import { UdpPort } from '../../../native/udp.ts';
import { closeAfterTest } from '../../support/processes.ts';

const setOption = declare('int setsockopt(int, int, int, void *, int)');
const [SOL_SOCKET, SO_NO_CHECK] = [1, 11];
const [FD_AT, OFFLOAD_AT] = [44, 48];

test.each([
  ['with offload', () => {}],
  // The kernel refuses to segment for a socket without checksums, as it does for some devices.
  [
    'where it is refused',
    ({ native }) => expect(setOption(native.readInt32LE(FD_AT), SOL_SOCKET, SO_NO_CHECK, Int32Array.of(1), 4)).toBe(0),
  ],
  ['where the kernel has none', ({ native }) => native.writeInt32LE(0, OFFLOAD_AT)],
])('a batch arrives as its datagrams %s', async (_, prepare) => {
  const datagrams = [30, 900, 900, 900, 400, 1200, 1200].map((size, index) => Buffer.alloc(size, index));
  const batch = {
    data: Buffer.concat(datagrams),
    sizes: Uint16Array.from(datagrams, ({ length }) => length),
    count: 7,
  };
  const { port } = closeAfterTest(new UdpPort(0, (_, path) => [prepare(path), path.sendAll(batch)]));
  const [socket, heard] = [closeAfterTest(createSocket('udp4')), []];
  await once(socket.on('message', (datagram) => heard.push(datagram)).bind(0, '127.0.0.1'), 'listening');
  socket.send('hello', port, '127.0.0.1');
  await expect.poll(() => heard, { timeout: 10_000 }).toEqual(datagrams);
});
