// ICE-lite (RFC 8445) with consent (RFC 7675). The caller does the I/O and passes the time.
import { randomBytes } from 'node:crypto';
import { classes, Message, methods, parseMessage } from 'werift';
import { signStun, UFRAG_LENGTH } from './stun.ts';

export const CONSENT_MS = 30_000;
const MAX_PATHS = 16;

export interface IcePath {
  readonly key: string;
  readonly remote: [address: string, port: number];
}

interface Verified<Path> {
  path: Path;
  /** When the peer last showed, on this path, that it wants our packets. */
  consentAt: number;
}

/** Keeps the paths on which one peer has proved that it knows our password, and selects the one that media takes. */
export class IceLite<Path extends IcePath> {
  ufrag = '';
  password = '';
  remoteUfrag = '';

  /** The path that was checked longest ago comes first. */
  readonly #verified = new Map<string, Verified<Path>>();
  #selected: Verified<Path> | undefined;

  constructor(remoteUfrag: string) {
    this.restart(remoteUfrag);
  }

  /** Takes new credentials. Media keeps its path until the peer selects another, or its consent runs out. */
  restart(remoteUfrag: string): void {
    this.ufrag = randomBytes(UFRAG_LENGTH / 2).toString('hex');
    this.password = randomBytes(16).toString('hex');
    this.remoteUfrag = remoteUfrag;
  }

  /**
   * Returns the reply to a connectivity check. A check that fails authentication gets none, so the port cannot be used
   * as a reflector.
   */
  answer(datagram: Buffer, path: Path, now: number): Buffer | undefined {
    const key = Buffer.from(this.password);
    const request = parseMessage(datagram, key);
    if (request?.messageMethod !== methods.BINDING || request.messageClass !== classes.REQUEST) return undefined;
    // Only the attributes before MESSAGE-INTEGRITY count, because anyone on the way can append more.
    const signed = request.attributesKeys.slice(0, request.attributesKeys.indexOf('MESSAGE-INTEGRITY'));
    const username = signed.includes('USERNAME') && request.getAttributeValue('USERNAME');
    if (username !== `${this.ufrag}:${this.remoteUfrag}`) return undefined;

    const isRoleConflict = signed.includes('ICE-CONTROLLED');
    const reply = new Message(
      methods.BINDING,
      isRoleConflict ? classes.ERROR : classes.RESPONSE,
      request.transactionId,
    );
    if (isRoleConflict) {
      reply.setAttribute('ERROR-CODE', [487, 'Role Conflict']);
    } else {
      reply.setAttribute('XOR-MAPPED-ADDRESS', path.remote);
      this.#verify(path, now);
      if (signed.includes('USE-CANDIDATE') || !this.selectedAt(now)) this.select(path);
    }
    return signStun(reply.bytes, key);
  }

  has({ key }: Pick<IcePath, 'key'>): boolean {
    return this.#verified.has(key);
  }

  /**
   * Takes an authenticated SRTP or SRTCP packet as consent, and moves media to its path. GStreamer's libnice sends no
   * consent checks. Such a packet proves as much as a check, because SRTP refuses forgeries and replays.
   */
  onAuthenticPacket(path: Path, now: number): void {
    // Nearly every packet comes on the selected path, and comparing its key costs less than looking it up.
    const verified = path.key === this.#selected?.path.key ? this.#selected : this.#verified.get(path.key);
    if (!verified) return;
    verified.consentAt = now;
    this.#selected = verified;
  }

  /** Moves media to a path, if that is verified. */
  select(path: Path): void {
    this.#selected = this.#verified.get(path.key) ?? this.#selected;
  }

  /**
   * Returns the path to send on. There is none before the first check, or once the peer has stopped renewing its
   * consent.
   */
  selectedAt(now: number): Path | undefined {
    const selected = this.#selected;
    return selected && now - selected.consentAt <= CONSENT_MS ? selected.path : undefined;
  }

  #verify(path: Path, now: number): void {
    const verified = this.#verified.get(path.key) ?? { path, consentAt: now };
    verified.consentAt = now;
    this.#verified.delete(path.key);
    this.#verified.set(verified.path.key, verified);
    if (this.#verified.size <= MAX_PATHS) return;
    this.#verified.delete([...this.#verified.keys()].find((key) => key !== this.#selected?.path.key) ?? '');
  }
}
