import { type Packets, Srtp, type SrtpKeys } from '../../native/srtp.ts';
import type { Path } from './ice/path.ts';

/** What media has of a connection once DTLS is done. With no path, what is sent is dropped. */
export interface Channel {
  sendRtp(packets: Packets): void;
  sendRtcp(compound: Buffer): void;
}

/** What a connection carries. The connection owns it. */
export interface MediaHandler {
  start(channel: Channel): void;
  onRtp?(packet: Buffer): void;
  onRtcp(compound: Buffer): void;
  onNewPath?(): void;
  close(cause: string): void;
}

/** RFC 5761. */
const isRtcp = (datagram: Buffer) => (datagram[1] ?? 0) >= 192 && (datagram[1] ?? 0) <= 223;

/** SRTP between a path and the media. */
export class SecureChannel implements Channel {
  readonly #srtp: Srtp;
  readonly #media: MediaHandler;
  readonly #path: () => Pick<Path, 'send' | 'sendAll'> | undefined;

  constructor(keys: SrtpKeys, media: MediaHandler, path: () => Pick<Path, 'send' | 'sendAll'> | undefined) {
    this.#srtp = new Srtp(keys);
    this.#media = media;
    this.#path = path;
  }

  /** Protected even with no path, because SRTP infers a wrap of the sequence number from the packets it sees. */
  sendRtp(packets: Packets): void {
    const batch = this.#srtp.protectRtp(packets);
    this.#path()?.sendAll(batch);
  }

  sendRtcp(compound: Buffer): void {
    const sealed = this.#srtp.protectRtcp(compound);
    if (sealed) this.#path()?.send(sealed);
  }

  /** Calls `onGenuine` for a packet that is the peer's, and then gives it to the media. Throws if it is malformed. */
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
