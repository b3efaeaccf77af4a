import type { Logger } from 'pino';
import { UdpPort } from '../../native/udp.ts';
import { codeOf, messageOf, Refusal } from '../base/errors.ts';
import type { Certificate } from './dtls/certificate.ts';
import { Addresses, type Reached } from './ice/addresses.ts';
import { ufragIn } from './ice/lite.ts';
import type { Path } from './ice/path.ts';
import { TcpPort } from './ice/tcp-port.ts';
import { Session, type SessionOptions } from './peer-connection.ts';

const REMEMBERED_CAUSES = 256;

export interface RtcOptions {
  /** Addresses or names to advertise besides the machine's own. */
  hosts: readonly string[];
  certificate: Certificate;
  log: Logger;
}

/** Every WebRTC session, on one port number for UDP and TCP. Owns the ports and the sessions. */
export class RtcServer {
  port = 0;

  readonly #options: RtcOptions;
  readonly #addresses: Addresses;
  readonly #route = this.#onPacket.bind(this);
  readonly #tcp = new TcpPort(this.#route);
  /** With the verified paths of each. */
  readonly #sessions = new Map<Session, Map<string, Path>>();
  readonly #byUfrag = new Map<string, Session>();
  readonly #byPath = new Map<string, Session>();
  /** Why the latest sessions ended, by id. DTLS cannot tell the peer, so it may ask. */
  readonly #causes = new Map<string, string>();
  #udp: UdpPort | undefined;

  constructor(options: RtcOptions) {
    this.#options = options;
    this.#addresses = new Addresses(options.hosts, options.log);
  }

  /** TCP picks the free port for 0, since far more of its ports are taken. */
  async listen(port: number): Promise<void> {
    try {
      this.port = await this.#tcp.listen(port);
      this.#udp = new UdpPort(this.port, this.#route);
    } catch (cause) {
      if (!codeOf(cause)) throw cause;
      const what = this.port ? messageOf(cause) : `cannot bind TCP port ${port} (${messageOf(cause)})`;
      throw new Error(`${what}: choose another with --rtc-port`, { cause });
    }
  }

  /** Where a peer that reached our HTTP there may find this port. */
  addressesFor(reached: Reached): Promise<string[]> {
    return this.#addresses.for(reached);
  }

  open(options: Omit<SessionOptions, 'certificate'>, addresses: string[]): { session: Session; answer: string } {
    const session = new Session({ ...options, certificate: this.#options.certificate });
    this.#sessions.set(session, new Map());
    this.#byUfrag.set(session.ice.ufrag, session);
    void session.closed.then((cause) => {
      const [oldest = ''] = this.#causes.set(session.id, cause).keys();
      if (this.#causes.size > REMEMBERED_CAUSES) this.#causes.delete(oldest);
      this.#forgetPaths(session, () => true);
      this.#byUfrag.delete(session.ice.ufrag);
      this.#sessions.delete(session);
    });
    return { session, answer: session.answer(addresses, this.port) };
  }

  find(endpoint: string, sessionId: string): Session {
    const session = [...this.#sessions.keys()].find(({ id }) => id === sessionId);
    if (session?.endpoint === endpoint) return session;
    const cause = this.#causes.get(sessionId);
    throw new Refusal(
      'not-found',
      cause ? `the session is over: ${cause}` : 'there is no such session; it may have ended',
    );
  }

  /** Returns the SDP fragment for the peer. */
  async restartIce(session: Session, remoteUfrag: string, reached: Reached): Promise<string> {
    const addresses = await this.#addresses.for(reached);
    this.#byUfrag.delete(this.find(session.endpoint, session.id).ice.ufrag);
    const fragment = session.restartIce(remoteUfrag, addresses, this.port);
    this.#byUfrag.set(session.ice.ufrag, session);
    return fragment;
  }

  close(): void {
    for (const session of this.#sessions.keys()) session.close('the gateway is stopping');
    this.#udp?.close();
    this.#tcp.close();
  }

  /** RFC 7983: the first byte tells STUN, DTLS and SRTP apart. Only STUN is heard from an unverified path. */
  #onPacket(packet: Buffer, path: Path): void {
    const first = packet[0] ?? 0;
    try {
      if (first <= 3) this.#onStun(packet, path);
      else if (first >= 20 && first <= 63) this.#byPath.get(path.key)?.receiveDtls(packet, path);
      else if (first >= 128 && first <= 191) this.#byPath.get(path.key)?.receiveSrtp(packet, path);
    } catch (error) {
      this.#options.log.debug({ cause: messageOf(error) }, 'dropped a malformed packet');
    }
  }

  #onStun(packet: Buffer, path: Path): void {
    const session = this.#byUfrag.get(ufragIn(packet) ?? '');
    const reply = session?.ice.answer(packet, path, performance.now());
    if (!session || !reply) return;
    path.send(reply);
    const owner = this.#byPath.get(path.key);
    if (owner === session || !session.ice.has(path)) return;
    if (owner) this.#sessions.get(owner)?.delete(path.key);
    this.#byPath.set(path.key, session);
    this.#sessions.get(session)?.set(path.key, path);
    path.keep?.();
    this.#forgetPaths(session, (known) => !session.ice.has(known));
  }

  #forgetPaths(session: Session, isStale: (path: Path) => boolean): void {
    const paths = this.#sessions.get(session);
    for (const path of paths?.values() ?? []) {
      if (!isStale(path)) continue;
      paths?.delete(path.key);
      this.#byPath.delete(path.key);
      path.close?.();
    }
  }
}
