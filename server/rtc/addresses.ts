import { lookup } from 'node:dns/promises';
import { networkInterfaces } from 'node:os';
import type { Logger } from 'pino';
import { messageOf } from '../errors.ts';

const MAX_CANDIDATES = 16;

/** Where a viewer may find our port, best first: the configured hosts, where it reached HTTP, then every interface. */
export async function candidateAddresses(hosts: readonly string[], reachedAt: string, log: Logger): Promise<string[]> {
  // Looked up for each viewer, because browsers take no names here and dynamic DNS changes.
  const configured = await Promise.all(
    hosts.map((host) =>
      lookup(host, { all: true }).catch((error) => {
        log.warn({ host, cause: messageOf(error) }, 'cannot resolve an --rtc-host');
        return [];
      }),
    ),
  );
  const interfaces = Object.values(networkInterfaces()).flatMap(
    (list) => list?.filter(({ internal }) => !internal) ?? [],
  );
  const addresses = [...configured.flat(), { address: reachedAt.replace(/^::ffff:/, '') }, ...interfaces]
    .map(({ address }) => address)
    .filter((address) => address && !address.startsWith('fe80:'));
  return [...new Set(addresses)].slice(0, MAX_CANDIDATES);
}
