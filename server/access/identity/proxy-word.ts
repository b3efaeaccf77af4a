import { timingSafeEqual } from 'node:crypto';
import { BlockList, isIPv6 } from 'node:net';
import { Refusal } from '../../base/errors.ts';
import type { ProxySettings } from '../../config/identity-settings.ts';
import { digestOf } from '../secret.ts';
import { MAX_USER_LENGTH, type Voucher } from './voucher.ts';

const SECRET_HEADER = 'x-proxy-secret';

/** The parts of a request that a proxy's word is read from. */
export interface Forwarded {
  readonly socket: { readonly remoteAddress?: string | undefined };
  readonly headersDistinct: NodeJS.Dict<string[]>;
}

const familyOf = (address: string) => (isIPv6(address) ? 'ipv6' : 'ipv4');

/** Returns a header's text. A repeated one is refused, because the client may have sent one of the two. */
export function onlyHeader({ headersDistinct }: Forwarded, name: string): string | undefined {
  const [value, ...others] = headersDistinct[name] ?? [];
  if (others.length > 0) throw new Refusal('unauthenticated', `the header ${name} came more than once`);
  // Node reads a header as Latin-1, and proxies write UTF-8.
  return value && Buffer.from(value, 'latin1').toString();
}

/** Reads who a reverse proxy says the user is. */
export class ProxyWord {
  readonly #settings: ProxySettings;
  readonly #proxies = new BlockList();
  readonly #secretDigest: Buffer;

  /** `proxies` are addresses, and ranges such as `172.17.0.0/16`. */
  constructor(settings: ProxySettings, proxies: readonly string[]) {
    this.#settings = settings;
    this.#secretDigest = digestOf(settings.secret);
    for (const proxy of proxies) {
      const [address = '', bits] = proxy.split('/');
      if (bits) this.#proxies.addSubnet(address, Number(bits), familyOf(address));
      else this.#proxies.addAddress(address, familyOf(address));
    }
  }

  /**
   * Returns undefined if the request names no user. Throws a Refusal if it names one and is not the proxy's. With
   * `isLeased`, the word holds only for a short time.
   */
  read(request: Forwarded, isLeased: boolean): Voucher | undefined {
    const { header, groupsHeader, groupsSeparator, leaseMs } = this.#settings;
    const user = onlyHeader(request, header);
    if (!user) return undefined;
    // The socket's own peer counts, and never X-Forwarded-For, which any client can send.
    const peer = request.socket.remoteAddress ?? '';
    if (!this.#proxies.check(peer, familyOf(peer))) {
      throw new Refusal('unauthenticated', `the header ${header} counts only from a --trust-proxy address`);
    }
    if (!timingSafeEqual(digestOf(onlyHeader(request, SECRET_HEADER) ?? ''), this.#secretDigest)) {
      throw new Refusal('unauthenticated', `the header ${header} counts only with identity's secret in X-Proxy-Secret`);
    }
    if (user.length > MAX_USER_LENGTH) {
      throw new Refusal('unauthenticated', `the user's name is over the limit of ${MAX_USER_LENGTH} characters`);
    }
    const groups = (groupsHeader && onlyHeader(request, groupsHeader)?.split(groupsSeparator)) || [];
    const untilMs = isLeased ? Date.now() + leaseMs : null;
    return { signIn: 'proxy', user, groups: groups.map((group) => group.trim()), untilMs };
  }
}
