import type { AddressInfo } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import { codeOf, messageOf } from '../errors.ts';

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'ports below 1024 need privileges',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the name is unknown',
  EAI_AGAIN: 'the name cannot be looked up',
};

const bracketed = (host: string) => (host.includes(':') ? `[${host}]` : host);

export const isLoopback = ({ server }: FastifyInstance): boolean =>
  /^(127\.|::1$|::ffff:127\.)/.test((server.address() as AddressInfo).address);

/** Starts listening, and returns the origin under which a browser on this machine finds the server. */
export async function listen(app: FastifyInstance, { host, port }: { host: string; port: number }): Promise<string> {
  try {
    await app.listen({ host, port });
  } catch (cause) {
    const why = CAUSES[codeOf(cause) ?? ''] ?? messageOf(cause);
    throw new Error(`cannot listen on ${bracketed(host)}:${port} (${why}): choose another with --listen`, { cause });
  }
  const isWildcard = host === '0.0.0.0' || host === '::';
  const scheme = app.server instanceof TlsServer ? 'https' : 'http';
  return `${scheme}://${isWildcard ? '127.0.0.1' : bracketed(host)}:${(app.server.address() as AddressInfo).port}`;
}
