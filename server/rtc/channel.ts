import { type Packets, Srtp, type SrtpKeys } from '../../native/srtp.ts';
import type { Path } from './ice/path.ts';

/** The part of a connection that media uses once DTLS is done. Whatever is sent while there is no path is dropped. */
export interface Channel {
  sendRtp(packets: Packets): void;
  sendRtcp(compound: Buffer): void;
}

/** The media that a connection carries. The connection owns it. */
export interface MediaHandler {
  start(channel: Channel): void;
  onRtp?(packet: Buffer): void;
  onRtcp(compound: Buffer): void;
  onNewPath?(): void;
  close(cause: string): void;
}

type Outlet = Pick<Path, 'send' | 'sendAll'>;

/** RTP and RTCP share a port, and differ in their second byte (RFC 5761). */
const isRtcp = (datagram: Buffer) => (datagram[1] ?? 0) >= 192 && (datagram[1] ?? 0) <= 223;

/** Encrypts what the media sends on a path, and decrypts what it receives. */
export class SecureChannel implements Channel {
  /** Where packets are sent. The connection changes it when the peer moves, and clears it when consent runs out. */
  path: Outlet | undefined;

  readonly #srtp: Srtp;
  readonly #media: MediaHandler;

  constructor(keys: SrtpKeys, media: MediaHandler, path: Outlet | undefined) {
    this.#srtp = new Srtp(keys);
    this.#media = media;
    this.path = path;
  }

  /**
   * Packets are encrypted even when there is no path, because SRTP infers a wrap of the sequence number from the
   * packets that it sees.
   */
  sendRtp(packets: Packets): void {
    const batch = this.#srtp.protectRtp(packets);
    this.path?.sendAll(batch);
  }

  sendRtcp(compound: Buffer): void {
    const sealed = this.#srtp.protectRtcp(compound);
    if (sealed) this.path?.send(sealed);
  }

  /**
   * Decrypts a packet. If it is the peer's, this calls `onGenuine` and then gives it to the media. Throws if it is
   * malformed.
   */
  receive(datagram: Buffer, onGenuine: () => void): void {
    const isControl = isRtcp(datagram);
    if (!isControl && !this.#media.onRtp) return;
    const packet = isControl ? this.#srtp.unprotectRtcp(datagram) : this.#srtp.unprotectRtp(datagram);
    if (!packet) return;
    onGenuine();
    if (isControl) this.#media.onRtcp(packet);
    else this.#media.onRtp?.(packet);
  }

  close(): void {
    this.#srtp.close();
  }
}
