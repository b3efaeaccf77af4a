import { randomBytes } from 'node:crypto';
import type { Clock, Timer } from '../base/clock.ts';
import { everySecond, TICK_MS } from '../base/every-second.ts';
import { type MediaHandler, SecureChannel } from './channel.ts';
import type { Certificate } from './dtls/certificate.ts';
import { DtlsEndpoint } from './dtls/endpoint.ts';
import { IceLite } from './ice/lite.ts';
import type { Path } from './ice/path.ts';
import { writeAnswer, writeIceFragment } from './sdp/answer.ts';
import type { Offer } from './sdp/offer.ts';

const CONNECT_TIMEOUT_MS = 15_000;

export interface PeerOptions {
  /** The source or published name whose URL this connection's URL is under. */
  endpoint: string;
  offer: Offer;
  certificate: Certificate;
  clock: Clock;
  media: MediaHandler;
}

/**
 * The connection to one peer on the shared port. It runs ICE, then DTLS, and then carries the media as SRTP. It owns
 * the media.
 */
export class PeerConnection {
  readonly id = randomBytes(16).toString('base64url');
  readonly endpoint: string;
  readonly ice: IceLite<Path>;
  readonly closed: Promise<string>;

  readonly #options: PeerOptions;
  /** Every incoming packet needs the clock. It has its own field, because V8 is slow to read the spread `#options`. */
  readonly #clock: Clock;
  readonly #dtls: DtlsEndpoint;
  readonly #ticker: Timer;
  #connectBy: number;
  #lastPathKey: string | undefined;
  #channel: SecureChannel | undefined;
  #onClosed: (cause: string) => void = () => {};
  #closed = false;

  constructor(options: PeerOptions) {
    const { endpoint, offer, certificate, clock, media } = options;
    this.#options = options;
    this.#clock = clock;
    this.#ticker = everySecond(clock, () => this.#tick());
    this.#connectBy = clock.nowMs() + CONNECT_TIMEOUT_MS;
    this.endpoint = endpoint;
    this.ice = new IceLite(offer.ufrag);
    this.closed = new Promise((resolve) => {
      this.#onClosed = resolve;
    });
    this.#dtls = new DtlsEndpoint(offer.dtlsRole, certificate, offer.fingerprints, {
      send: (datagram) => this.#path?.send(datagram),
      onSecured: (keys) => {
        this.#channel = new SecureChannel(keys, media, this.#path);
        media.start(this.#channel);
      },
      onEnded: (cause) => this.close(cause),
    });
  }

  answer(addresses: string[], port: number): string {
    const { ufrag, password } = this.ice;
    const { offer, certificate } = this.#options;
    return writeAnswer(offer, { ufrag, password, fingerprint: certificate.fingerprint, addresses, port });
  }

  /**
   * Restarts ICE, and returns our new credentials. The SRTP keys stay, so media goes on as soon as the peer has found a
   * path.
   */
  restartIce(remoteUfrag: string, addresses: string[], port: number): string {
    this.ice.restart(remoteUfrag);
    if (this.#channel) this.#connectBy = this.#clock.nowMs() + CONNECT_TIMEOUT_MS;
    const { ufrag, password } = this.ice;
    return writeIceFragment(this.#options.offer, { ufrag, password, addresses, port });
  }

  /** Answers a connectivity check. Returns whether the check has verified its path. */
  receiveStun(datagram: Buffer, path: Path): boolean {
    const reply = this.#closed ? undefined : this.ice.answer(datagram, path, this.#clock.nowMs());
    if (!reply) return false;
    path.send(reply);
    this.#steerMedia(this.#clock.nowMs());
    if (this.#path) this.#dtls.start();
    return this.ice.has(path);
  }

  /** The caller has checked that ICE verified `path`. */
  receiveDtls(datagram: Buffer, path: Path): void {
    // Browsers begin the handshake before they nominate a path.
    if (!this.#channel) this.ice.select(path);
    this.#dtls.receive(datagram);
  }

  receiveSrtp(datagram: Buffer, path: Path): void {
    this.#channel?.receive(datagram, () => {
      const now = this.#clock.nowMs();
      this.ice.onAuthenticPacket(path, now);
      this.#steerMedia(now);
      if (path.key === this.#lastPathKey) return;
      if (this.#lastPathKey !== undefined) this.#options.media.onNewPath?.();
      this.#lastPathKey = path.key;
    });
  }

  close(cause: string): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#ticker.close();
    this.#options.media.close(cause);
    this.#dtls.close();
    this.#channel?.close();
    this.#onClosed(cause);
  }

  get #path(): Path | undefined {
    return this.ice.selectedAt(this.#clock.nowMs());
  }

  /**
   * Gives the channel the selected path, so that a crowd's packets need not each look it up. A path whose consent will
   * run out before the next tick is taken away now.
   */
  #steerMedia(now: number): void {
    if (this.#channel) this.#channel.path = this.ice.selectedAt(now + TICK_MS);
  }

  #tick(): void {
    const now = this.#clock.nowMs();
    this.#steerMedia(now);
    if ((this.#channel && this.#path) || now <= this.#connectBy) return;
    this.close(this.#channel ? 'its consent expired' : 'it never connected');
  }
}
