import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../base/errors.ts';

const MAX_CANDIDATES = 16;
/**
 * A name is looked up again after this long, because dynamic DNS changes. We resolve names ourselves, because browsers
 * accept only addresses as candidates.
 */
const NAME_LIFE_MS = 30_000;
/** At most this many of the names that viewers used are kept, which also bounds the lookups that viewers can cause. */
const MAX_VIEWER_NAMES = 4;
const WAIT_MS = { configured: 2000, viewer: 200 };

/** The address at which a peer reached our HTTP server. */
export interface Reached {
  /** The host that the peer asked for. Behind Docker or NAT, it is the only address that the peer can reach. */
  hostname: string;
  localAddress: string;
}

/** Works out the addresses at which a peer may reach our WebRTC port. */
export class Addresses {
  readonly #hosts: readonly string[];
  readonly #log: Logger;
  readonly #lookups = new Map<string, Promise<string[]>>();

  constructor(hosts: readonly string[], log: Logger) {
    this.#hosts = hosts;
    this.#log = log;
  }

  /**
   * Returns the addresses, best first: the configured hosts, then where the peer reached HTTP, then every interface.
   */
  async for({ hostname, localAddress }: Reached): Promise<string[]> {
    const named = await Promise.all(
      [...this.#hosts, hostname.replace(/^\[|\]$/g, '')].map((host) => this.#resolve(host)),
    );
    const interfaces = Object.values(networkInterfaces()).flatMap((list = []) =>
      list.filter(({ internal }) => !internal),
    );
    const all = [...named.flat(), localAddress.replace(/^::ffff:/, ''), ...interfaces.map(({ address }) => address)];
    const usable = all.filter((address) => isIP(address) && !/^(fe80:|0\.0\.0\.0$|::$)|%/i.test(address));
    return [...new Set(usable)].slice(0, MAX_CANDIDATES);
  }

  async #resolve(host: string): Promise<string[]> {
    if (isIP(host)) return [host];
    const isConfigured = this.#hosts.includes(host);
    if (!this.#lookups.has(host)) {
      if (!isConfigured && (!host || this.#lookups.size >= this.#hosts.length + MAX_VIEWER_NAMES)) return [];
      const found = lookup(host, { all: true }).then(
        (results) => results.map(({ address }) => address),
        (error) => {
          if (isConfigured) this.#log.warn({ host, cause: messageOf(error) }, 'cannot resolve an --rtc-host');
          return [];
        },
      );
      this.#lookups.set(host, found);
      void found.then(() => setTimeout(() => this.#lookups.delete(host), NAME_LIFE_MS).unref());
    }
    const patience = sleep(isConfigured ? WAIT_MS.configured : WAIT_MS.viewer, [], { ref: false });
    return Promise.race([this.#lookups.get(host) ?? [], patience]);
  }
}
