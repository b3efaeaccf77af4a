import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, test, vi } from 'vitest';
import { declare } from '../../../native/library.ts';
import { UdpPort } from '../../../native/udp.ts';
import { useManualTime } from '../../support/clock.ts';
import { closeAfterTest, until } from '../../support/processes.ts';

const setOption = declare('int setsockopt(int, int, int, void *, int)');
const [SOL_SOCKET, SO_NO_CHECK] = [1, 11];
const [PORT_AT, FD_AT, OFFLOAD_AT] = [2, 44, 48];

const batchOf = (datagrams) => ({
  data: Buffer.concat(datagrams),
  sizes: Uint16Array.from(datagrams, ({ length }) => length),
  count: datagrams.length,
});
const datagramsFor = (peer) =>
  [30, 900, 900, 900, 400, 1200, 1200].map((size, at) => Buffer.alloc(size, `${peer}.${at} `));

/** Opens a port, and peers that have each written to it. A peer has its path, and the datagrams that it has heard. */
async function portWithPeers(count) {
  const peers = Array.from({ length: count }, () => ({ socket: closeAfterTest(createSocket('udp4')), heard: [] }));
  const port = closeAfterTest(new UdpPort(0, (datagram, path) => Object.assign(peers[datagram[0]], { path })));
  for (const [index, { socket, heard }] of peers.entries()) {
    await once(socket.on('message', (datagram) => heard.push(datagram)).bind(0, '127.0.0.1'), 'listening');
    socket.send(Buffer.of(index), port.port, '127.0.0.1');
  }
  await until('their paths', () => peers.every(({ path }) => path));
  return { port, peers };
}

async function expectHeard(peers, wanted) {
  await until('the datagrams', () => peers.every(({ heard }, index) => heard.length >= wanted[index].length));
  expect(peers.map(({ heard }) => heard.map(String))).toEqual(wanted.map((datagrams) => datagrams.map(String)));
}

test.each([
  ['with offload', () => {}],
  // The kernel refuses to segment for a socket without checksums, as it does for some devices.
  [
    'where offload is refused',
    ({ native }) => expect(setOption(native.readInt32LE(FD_AT), SOL_SOCKET, SO_NO_CHECK, Int32Array.of(1), 4)).toBe(0),
  ],
  ['where the kernel has no offload', ({ native }) => native.writeInt32LE(0, OFFLOAD_AT)],
])('each of more peers than one system call serves gets its own datagrams in order, %s', async (_, prepare) => {
  const { peers } = await portWithPeers(50);
  for (const [index, { path }] of peers.entries()) {
    prepare(path);
    const batch = batchOf(datagramsFor(index));
    path.sendAll(batch);
    batch.data.fill(0);
    path.send(Buffer.from('last'));
  }
  await expectHeard(
    peers,
    peers.map((_, index) => [...datagramsFor(index), 'last']),
  );
});

test('the largest batches arrive whole', async () => {
  const { peers } = await portWithPeers(3);
  const wanted = peers.map((_, index) => Array.from({ length: 48 }, (_, at) => Buffer.alloc(1316, `${index}.${at} `)));
  for (const [index, { path }] of peers.entries()) path.sendAll(batchOf(wanted[index]));
  await expectHeard(peers, wanted);
});

test('a path that the kernel refuses holds up no other', async () => {
  const { peers } = await portWithPeers(5);
  const isRefused = (index) => index % 2 === 0;
  for (const [index, { path }] of peers.entries()) {
    if (isRefused(index)) path.native.writeUInt16BE(0, PORT_AT);
    path.sendAll(batchOf(datagramsFor(index)));
  }
  await expectHeard(
    peers,
    peers.map((_, index) => (isRefused(index) ? [] : datagramsFor(index))),
  );
});

test('closing a port sends what waits, and nothing after it', async () => {
  const { port, peers } = await portWithPeers(1);
  const [{ path, socket }] = peers;
  path.send(Buffer.from('goodbye'));
  port.close();
  // The next port gets the same descriptor.
  closeAfterTest(new UdpPort(0, () => {}));
  path.send(Buffer.from('too late'));
  await expectHeard(peers, [['goodbye']]);
  socket.send('end', socket.address().port, '127.0.0.1');
  await expectHeard(peers, [['goodbye', 'end']]);
});

test('a burst is read in order, each datagram with its own path, but for one that is too large', async () => {
  const heard = [];
  const { port } = closeAfterTest(new UdpPort(0, (datagram, { remote }) => heard.push([String(datagram), remote[1]])));
  const sockets = [0, 1, 2].map(() => closeAfterTest(createSocket('udp4')));
  for (const socket of sockets) await new Promise((resolve) => socket.connect(port, '127.0.0.1', resolve));
  const sent = Array.from({ length: 150 }, (_, at) => [`${at} `.repeat(at === 70 ? 1000 : at + 1), sockets[at % 3]]);
  for (const [text, socket] of sent) socket.send(text);
  await until('the burst', () => heard.length >= 149);
  expect(heard).toEqual(sent.toSpliced(70, 1).map(([text, socket]) => [text, socket.address().port]));
});

test.each([
  ['a flood gets one read a turn', 0, [64, 64]],
  ['datagrams that other work has kept waiting get a fifth as long as it took', 375, [64, 192]],
  ['they get no more than 100 ms', 1000, [64, 256]],
])('%s', async (_, workMs, wanted) => {
  useManualTime();
  const turns = [];
  let heard = 0;
  const { port } = closeAfterTest(
    new UdpPort(0, () => {
      vi.advanceTimersByTime(0.5);
      if (heard++ > 0) return;
      queueMicrotask(() => {
        turns.push(heard);
        heard = 0;
        vi.advanceTimersByTime(workMs);
      });
    }),
  );
  // Nothing is read while another process sends them.
  execFileSync('bash', ['-c', `for _ in {1..350}; do echo; done > /dev/udp/127.0.0.1/${port}`]);
  await until('two turns', () => turns.length >= 2);
  expect(turns.slice(0, 2)).toEqual(wanted);
});
