import dns from 'node:dns/promises';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import { codeOf, messageOf } from '../base/errors.ts';

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'ports below 1024 need privileges',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the name is unknown',
  EAI_AGAIN: 'the name cannot be looked up',
};

const bracketed = (host: string) => (host.includes(':') ? `[${host}]` : host);

export const isLoopbackHost = (host: string): boolean => /^(localhost|(::ffff:)?127(\.\d+){3}|\[?::1\]?)$/.test(host);

export const isLoopback = ({ server }: FastifyInstance): boolean =>
  isLoopbackHost((server.address() as AddressInfo).address);

export interface Address {
  host: string;
  port: number;
}

/** Returns the origin under which a program on this machine reaches a server that listens at that address. */
export const originOf = ({ host, port }: Address, isTls: boolean): string =>
  `${isTls ? 'https' : 'http'}://${host === '0.0.0.0' || host === '::' ? '127.0.0.1' : bracketed(host)}:${port}`;

export const whyNotListening = (error: unknown): string => CAUSES[codeOf(error) ?? ''] ?? messageOf(error);

/**
 * Listens on each address of the host. Fastify would make a second HTTP server for the second address of `localhost`,
 * which has none of the first one's limits. Here its connections are handed to the first.
 */
async function listenOnAll(app: FastifyInstance, { host, port }: Address): Promise<void> {
  const found = host === 'localhost' ? await dns.lookup(host, { all: true }) : [];
  const [first = host, ...others] = new Set(found.map(({ address }) => address));
  const options = { noDelay: true, allowHalfOpen: !(app.server instanceof TlsServer) };
  const listeners = others.map(() => createServer(options, (socket) => app.server.emit('connection', socket)));
  app.addHook('preClose', async () => {
    for (const listener of listeners) listener.close();
  });
  await app.listen({ host: first, port });
  const bound = app.server.address() as AddressInfo;
  // A machine may name ::1 and have IPv6 switched off, so a further address may fail.
  for (const listener of listeners) listener.on('error', () => {});
  await Promise.allSettled(listeners.map((listener, at) => once(listener.listen(bound.port, others[at]), 'listening')));
}

/** Starts listening, and returns the server's origin. */
export async function listen(app: FastifyInstance, { host, port }: Address): Promise<string> {
  try {
    await listenOnAll(app, { host, port });
  } catch (cause) {
    throw new Error(
      `cannot listen on ${bracketed(host)}:${port} (${whyNotListening(cause)}): choose another with --listen`,
      { cause },
    );
  }
  return originOf({ host, port: (app.server.address() as AddressInfo).port }, app.server instanceof TlsServer);
}
