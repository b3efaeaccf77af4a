import dns from 'node:dns/promises';
import Fastify from 'fastify';
import { expect, onTestFinished, test, vi } from 'vitest';
import { listen } from '../../../server/http/listen.ts';

test('one server, with its limits, gets the connections to every address of localhost that the machine has', async () => {
  const addresses = ['127.0.0.1', '127.0.0.2', '192.0.2.1'].map((address) => ({ address, family: 4 }));
  const lookup = vi.spyOn(dns, 'lookup').mockResolvedValue(addresses);
  const app = Fastify({ forceCloseConnections: true }).get('/', async () => 'here');
  onTestFinished(() => lookup.mockRestore());
  onTestFinished(() => app.close());
  const seen = [];
  app.server.on('connection', ({ localAddress }) => seen.push(localAddress));
  const { port } = new URL(await listen(app, { host: 'localhost', port: 0 }));
  const ask = async (host) => (await fetch(`http://${host}:${port}/`)).text();

  expect([await ask('127.0.0.1'), await ask('127.0.0.2')]).toEqual(['here', 'here']);
  expect(seen).toEqual(['127.0.0.1', '127.0.0.2']);
  await app.close();
  await expect(ask('127.0.0.2')).rejects.toThrow();
});
