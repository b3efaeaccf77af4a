import type { Logger } from 'pino';
import { UdpPort } from '../../native/udp.ts';
import type { Clock } from '../base/clock.ts';
import { codeOf, messageOf, Refusal } from '../base/errors.ts';
import type { Certificate } from './dtls/certificate.ts';
import { Addresses, type Reached } from './ice/addresses.ts';
import { ufragIn } from './ice/lite.ts';
import type { Path } from './ice/path.ts';
import { TcpPort } from './ice/tcp-port.ts';
import { PeerConnection, type PeerOptions } from './peer-connection.ts';

const REMEMBERED_CAUSES = 256;

export interface OpenedPeer {
  peer: PeerConnection;
  /** The SDP answer to the peer's offer. */
  answer: string;
}

export interface RtcOptions {
  /** Addresses or names to advertise besides the machine's own. */
  hosts: readonly string[];
  certificate: Certificate;
  clock: Clock;
  log: Logger;
}

/** Serves every WebRTC peer on one port number, for UDP and TCP. It owns the ports and the peer connections. */
export class RtcServer {
  port = 0;

  readonly #options: RtcOptions;
  readonly #addresses: Addresses;
  readonly #route = this.#onPacket.bind(this);
  readonly #tcp = new TcpPort(this.#route);
  /** Every peer connection, with the keys of its verified paths. */
  readonly #peers = new Map<PeerConnection, Map<string, Path>>();
  readonly #byUfrag = new Map<string, PeerConnection>();
  readonly #byPath = new Map<string, PeerConnection>();
  /** Why the latest connections ended, by id. A DTLS alert carries no cause, so a peer may ask over HTTP. */
  readonly #causes = new Map<string, string>();
  #udp: UdpPort | undefined;

  constructor(options: RtcOptions) {
    this.#options = options;
    this.#addresses = new Addresses(options.hosts, options.log);
  }

  /** Opens the UDP and the TCP port. For port 0, TCP picks the free number, because far more TCP ports are in use. */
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

  /** Returns the addresses to advertise to a peer that reached our HTTP server at `reached`. */
  addressesFor(reached: Reached): Promise<string[]> {
    return this.#addresses.for(reached);
  }

  open(options: Omit<PeerOptions, 'certificate' | 'clock'>, addresses: string[]): OpenedPeer {
    const { certificate, clock } = this.#options;
    const peer = new PeerConnection({ ...options, certificate, clock });
    this.#peers.set(peer, new Map());
    this.#byUfrag.set(peer.ice.ufrag, peer);
    void peer.closed.then((cause) => {
      const [oldest = ''] = this.#causes.set(peer.id, cause).keys();
      if (this.#causes.size > REMEMBERED_CAUSES) this.#causes.delete(oldest);
      this.#forgetPaths(peer, () => true);
      this.#byUfrag.delete(peer.ice.ufrag);
      this.#peers.delete(peer);
    });
    return { peer, answer: peer.answer(addresses, this.port) };
  }

  find(endpoint: string, id: string): PeerConnection {
    const peer = [...this.#peers.keys()].find((each) => each.id === id);
    if (peer?.endpoint === endpoint) return peer;
    const cause = this.#causes.get(id);
    throw new Refusal(
      'not-found',
      cause ? `the session is over: ${cause}` : 'there is no such session; it may have ended',
    );
  }

  /** Restarts ICE, and returns the SDP fragment for the peer. */
  async restartIce(peer: PeerConnection, remoteUfrag: string, reached: Reached): Promise<string> {
    const addresses = await this.#addresses.for(reached);
    this.#byUfrag.delete(this.find(peer.endpoint, peer.id).ice.ufrag);
    const fragment = peer.restartIce(remoteUfrag, addresses, this.port);
    this.#byUfrag.set(peer.ice.ufrag, peer);
    return fragment;
  }

  close(): void {
    for (const peer of this.#peers.keys()) peer.close('the gateway is stopping');
    this.#udp?.close();
    this.#tcp.close();
  }

  /**
   * The first byte tells STUN, DTLS and SRTP apart (RFC 7983). Only STUN is accepted from a path that is not verified.
   */
  #onPacket(packet: Buffer, path: Path): void {
    const first = packet[0] ?? 0;
    try {
      if (first <= 3) this.#onStun(packet, path);
      else if (first >= 20 && first <= 63) this.#byPath.get(path.key)?.receiveDtls(packet, path);
      else if (first >= 128 && first <= 191) this.#byPath.get(path.key)?.receiveSrtp(packet, path);
    } catch (error) {
      // Anybody can cause this, and werift throws errors of any class. So it is no more than a debug line, with its stack.
      this.#options.log.debug({ err: error }, 'dropped a malformed packet');
    }
  }

  #onStun(packet: Buffer, path: Path): void {
    const peer = this.#byUfrag.get(ufragIn(packet) ?? '');
    const reply = peer?.ice.answer(packet, path, this.#options.clock.nowMs());
    if (!peer || !reply) return;
    path.send(reply);
    const owner = this.#byPath.get(path.key);
    if (owner === peer || !peer.ice.has(path)) return;
    if (owner) this.#peers.get(owner)?.delete(path.key);
    this.#byPath.set(path.key, peer);
    this.#peers.get(peer)?.set(path.key, path);
    path.keep?.();
    this.#forgetPaths(peer, (known) => !peer.ice.has(known));
  }

  #forgetPaths(peer: PeerConnection, isStale: (path: Path) => boolean): void {
    const paths = this.#peers.get(peer);
    for (const path of paths?.values() ?? []) {
      if (!isStale(path)) continue;
      paths?.delete(path.key);
      this.#byPath.delete(path.key);
      path.close?.();
    }
  }
}
