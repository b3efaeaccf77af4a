import type { Logger } from 'pino';
import { type UdpPath, UdpPort } from '../../native/udp.ts';
import { codeOf, messageOf, Refusal } from '../errors.ts';
import type { MediaHub } from '../media/hub.ts';
import type { Selection } from '../sources/selection.ts';
import { candidateAddresses } from './addresses.ts';
import type { Certificate } from './certificate.ts';
import { ufragIn } from './ice.ts';
import { readOffer } from './offer.ts';
import { Session } from './session.ts';

const MAX_SESSIONS = 500;

export interface RtcOptions {
  port: number;
  /** Addresses or names to advertise besides the machine's own. */
  hosts: readonly string[];
  certificate: Certificate;
  media: MediaHub;
  log: Logger;
}

export interface ViewRequest {
  sourceId: string;
  selection: Selection;
  sdp: string;
  /** Our address on the viewer's HTTP connection. */
  reachedAt: string;
  latency: 'low' | 'smooth';
}

/** Every WebRTC session, on one UDP port. Owns the port and the sessions. */
export class RtcServer {
  readonly #options: RtcOptions;
  readonly #udp: UdpPort;
  readonly #byUfrag = new Map<string, Session>();
  readonly #byPath = new Map<string, Session>();

  constructor(options: RtcOptions) {
    this.#options = options;
    try {
      this.#udp = new UdpPort(options.port, (datagram, path) => this.#route(datagram, path));
    } catch (cause) {
      if (!codeOf(cause)) throw cause;
      throw new Error(`${messageOf(cause)}: choose another with --rtc-port`, { cause });
    }
  }

  get port(): number {
    return this.#udp.port;
  }

  async open({
    sourceId,
    selection,
    sdp,
    reachedAt,
    latency,
  }: ViewRequest): Promise<{ session: Session; answer: string }> {
    const { hosts, certificate, media, log } = this.#options;
    const offer = readOffer(sdp, selection, latency);
    const addresses = await candidateAddresses(hosts, reachedAt, log);
    if (this.#byUfrag.size >= MAX_SESSIONS)
      throw new Refusal('unavailable', `there are ${MAX_SESSIONS} viewers already`);
    const session = new Session({ sourceId, offer, certificate, media });
    void session.closed.then((cause) => {
      this.#byUfrag.delete(session.ice.ufrag);
      this.#forgetPaths(session, () => true);
      log.info({ source: sourceId, cause }, 'viewer left');
    });
    this.#byUfrag.set(session.ice.ufrag, session);
    log.info({ source: sourceId }, 'viewer joined');
    return { session, answer: session.answer(addresses, this.port) };
  }

  end(sourceId: string, sessionId: string): void {
    const session = [...this.#byUfrag.values()].find(({ id }) => id === sessionId);
    if (session?.sourceId !== sourceId) throw new Refusal('not-found', 'there is no such session; it may have ended');
    session.close('it ended its session');
  }

  close(): void {
    for (const session of this.#byUfrag.values()) session.close('the gateway is stopping');
    this.#udp.close();
  }

  /** RFC 7983: the first byte tells STUN, DTLS and RTCP apart. Only STUN is heard from an unverified path. */
  #route(datagram: Buffer, path: UdpPath): void {
    const [first = 0] = datagram;
    try {
      if (first <= 3) this.#onStun(datagram, path);
      else if (first >= 20 && first <= 63) this.#byPath.get(path.key)?.receiveDtls(datagram, path);
      else if (first >= 128 && first <= 191) this.#byPath.get(path.key)?.receiveRtcp(datagram, path);
    } catch (error) {
      this.#options.log.debug({ cause: messageOf(error) }, 'dropped a malformed datagram');
    }
  }

  #onStun(datagram: Buffer, path: UdpPath): void {
    const session = this.#byUfrag.get(ufragIn(datagram) ?? '');
    const reply = session?.ice.answer(datagram, path, performance.now());
    if (!session || !reply) return;
    path.send(reply);
    if (this.#byPath.get(path.key) === session) return;
    this.#byPath.set(path.key, session);
    this.#forgetPaths(session, (key) => !session.ice.has({ key }));
  }

  #forgetPaths(session: Session, isStale: (key: string) => boolean): void {
    for (const [key, owner] of this.#byPath) if (owner === session && isStale(key)) this.#byPath.delete(key);
  }
}
