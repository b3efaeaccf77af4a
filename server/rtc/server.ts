import type { Logger } from 'pino';
import { UdpPort } from '../../native/udp.ts';
import type { Clock } from '../base/clock.ts';
import { codeOf, messageOf, Refusal } from '../base/errors.ts';
import type { Certificate } from './dtls/certificate.ts';
import { SAID_GOODBYE } from './dtls/endpoint.ts';
import { Addresses, type Reached } from './ice/addresses.ts';
import type { Path } from './ice/path.ts';
import { ufragIn } from './ice/stun.ts';
import { TcpPort } from './ice/tcp-port.ts';
import { PeerConnection, type PeerOptions } from './peer-connection.ts';

const REMEMBERED_ENDS = 256;
/** A number that is free for TCP may be taken for UDP. For port 0, so many others are then tried. */
const FURTHER_PORTS = 4;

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
  readonly #byId = new Map<string, PeerConnection>();
  readonly #byUfrag = new Map<string, PeerConnection>();
  readonly #byPath = new Map<string, PeerConnection>();
  /** The latest connections that ended, by id. A DTLS alert carries no cause, so a peer may ask for it over HTTP. */
  readonly #ended = new Map<string, { endpoint: string; cause: string }>();
  #udp: UdpPort | undefined;

  constructor(options: RtcOptions) {
    this.#options = options;
    this.#addresses = new Addresses(options.hosts, options.log);
  }

  /** Opens the UDP and the TCP port. For port 0, TCP picks the free number, because far more TCP ports are in use. */
  async listen(port: number, furtherPorts = FURTHER_PORTS): Promise<void> {
    try {
      this.port = await this.#tcp.listen(port);
      this.#udp = new UdpPort(this.port, this.#route);
    } catch (cause) {
      if (!codeOf(cause)) throw cause;
      if (port === 0 && this.port && furtherPorts > 0) {
        this.#tcp.close();
        this.port = 0;
        return this.listen(port, furtherPorts - 1);
      }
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
    this.#byId.set(peer.id, peer);
    this.#byUfrag.set(peer.ice.ufrag, peer);
    void peer.closed.then((cause) => {
      const [oldest = ''] = this.#ended.set(peer.id, { endpoint: peer.endpoint, cause }).keys();
      if (this.#ended.size > REMEMBERED_ENDS) this.#ended.delete(oldest);
      this.#forgetPaths(peer, () => true);
      this.#byUfrag.delete(peer.ice.ufrag);
      this.#byId.delete(peer.id);
      this.#peers.delete(peer);
    });
    return { peer, answer: peer.answer(addresses, this.port) };
  }

  /** Returns the endpoint of a connection that is open or has just ended. */
  endpointOf(id: string): string | undefined {
    return (this.#byId.get(id) ?? this.#ended.get(id))?.endpoint;
  }

  /** Ends a connection at its peer's request. That is no error if the peer has already said goodbye in DTLS. */
  end(endpoint: string, id: string): void {
    const ended = this.#ended.get(id);
    if (ended?.endpoint === endpoint && ended.cause === SAID_GOODBYE) return;
    this.find(endpoint, id).close('it ended its session');
  }

  find(endpoint: string, id: string): PeerConnection {
    const peer = this.#byId.get(id);
    if (peer?.endpoint === endpoint) return peer;
    const cause = this.#ended.get(id)?.cause;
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
      // Anybody can cause this, and werift's parsers throw errors of any class. So it is only a debug line.
      this.#options.log.debug({ err: error }, 'dropped a malformed packet');
    }
  }

  #onStun(packet: Buffer, path: Path): void {
    const peer = this.#byUfrag.get(ufragIn(packet) ?? '');
    if (!peer?.receiveStun(packet, path)) return;
    const owner = this.#byPath.get(path.key);
    if (owner === peer) return;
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
