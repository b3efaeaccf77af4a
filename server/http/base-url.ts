import type { FastifyRequest } from 'fastify';

/** Returns what the gateway's URLs begin with for others: `--public-url`, or else how this request has reached it. */
export const baseUrlOf = ({ protocol, host }: FastifyRequest, publicUrl: string | undefined): string =>
  publicUrl ?? `${protocol}://${host}`;
