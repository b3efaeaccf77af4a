import { randomBytes } from 'node:crypto';
import { Srtp, type SrtpKeys } from '../../native/srtp.ts';
import type { UdpPath } from '../../native/udp.ts';
import { nowUs } from '../clock.ts';
import type { Subscription } from '../media/feed.ts';
import type { Lease, MediaHub } from '../media/hub.ts';
import { isSound, type MediaFrame } from '../media/messages.ts';
import { type Playing, Tally } from '../media/playing.ts';
import { writeAnswer } from './answer.ts';
import type { Certificate } from './certificate.ts';
import { DtlsEndpoint } from './dtls.ts';
import { asksForKeyframe } from './feedback.ts';
import { IceLite } from './ice.ts';
import type { Offer } from './offer.ts';
import { packetize } from './packetize.ts';
import { RtpSender } from './rtp-sender.ts';
import type { Track } from './tracks.ts';

const CONNECT_TIMEOUT_MS = 15_000;
const TICK_MS = 1000;

export interface SessionOptions {
  sourceId: string;
  offer: Offer;
  certificate: Certificate;
  media: MediaHub;
}

/** One viewer: ICE, then DTLS, then its feeds' frames as SRTP. */
export class Session implements Playing {
  readonly id = randomBytes(16).toString('base64url');
  readonly sourceId: string;
  readonly ice: IceLite<UdpPath>;
  readonly sourceIds: string[];
  readonly sent = new Tally();
  readonly closed: Promise<string>;

  readonly #options: SessionOptions;
  readonly #cname = randomBytes(8).toString('hex');
  readonly #senders = new Map<Track, { sender: RtpSender; lease: Lease }>();
  readonly #subscriptions: Subscription[] = [];
  readonly #dtls: DtlsEndpoint;
  readonly #createdAt = performance.now();
  readonly #ticker: NodeJS.Timeout;
  #srtp: Srtp | undefined;
  #onClosed: (cause: string) => void = () => {};
  #closed = false;

  constructor(options: SessionOptions) {
    const { sourceId, offer, certificate, media } = options;
    this.#options = options;
    this.sourceId = sourceId;
    this.ice = new IceLite(offer.ufrag);
    // Leased now, so that the camera starts while ICE and DTLS run. Only a picture can be refused, so it goes first.
    const tracks = offer.sections.flatMap(({ track }) => track ?? []);
    tracks.sort((a, b) => Number(isSound(a.output)) - Number(isSound(b.output)));
    this.sourceIds = tracks.map((track) => track.sourceId);
    this.closed = new Promise((resolve) => {
      this.#onClosed = resolve;
    });
    for (const track of tracks)
      this.#senders.set(track, { sender: new RtpSender(track), lease: media.lease(track.sourceId) });
    this.#ticker = setInterval(() => this.#tick(), TICK_MS);
    this.#dtls = new DtlsEndpoint(certificate, offer.fingerprints, {
      send: (datagram) => this.#path?.send(datagram),
      onSecured: (keys) => this.#startMedia(keys),
      onEnded: (cause) => this.close(cause),
    });
  }

  answer(addresses: string[], port: number): string {
    const { ufrag, password } = this.ice;
    const { offer, certificate } = this.#options;
    const ssrcOf = (track: Track) => this.#senders.get(track)?.sender.ssrc ?? 0;
    const { fingerprint } = certificate;
    return writeAnswer(offer, { ufrag, password, fingerprint, addresses, port, cname: this.#cname, ssrcOf });
  }

  /** The caller has checked that `path` is one that ICE verified. */
  receiveDtls(datagram: Buffer, path: UdpPath): void {
    if (!this.#srtp) this.ice.select(path); // browsers begin the handshake before they nominate
    this.#dtls.receive(datagram);
  }

  receiveRtcp(datagram: Buffer, path: UdpPath): void {
    const compound = !this.#closed && this.#srtp?.unprotectRtcp(datagram);
    if (!compound) return;
    this.ice.select(path);
    if (asksForKeyframe(compound)) for (const subscription of this.#subscriptions) subscription.requestKeyframe();
  }

  close(cause: string): void {
    if (this.#closed) return;
    this.#closed = true;
    clearInterval(this.#ticker);
    for (const subscription of this.#subscriptions) subscription.close();
    for (const { lease } of this.#senders.values()) lease.close();
    this.#dtls.close();
    this.#srtp?.close();
    this.#onClosed(cause);
  }

  get #path(): UdpPath | undefined {
    return this.ice.selectedAt(performance.now());
  }

  #startMedia(keys: SrtpKeys): void {
    const srtp = new Srtp(keys);
    this.#srtp = srtp;
    for (const [{ output }, { sender, lease }] of this.#senders) {
      let hasReported = false;
      const send = (frame: MediaFrame) => {
        const [path, payloads] = [this.#path, packetize(output, frame)];
        if (!path) return;
        srtp.sendRtp(path, sender.headerFor(payloads, frame.timeUs), payloads);
        this.sent.add(output, frame);
        // A viewer cannot begin to line up sound and picture until it has a report for each.
        if (!hasReported) this.#report(sender);
        hasReported = true;
      };
      this.#subscriptions.push(lease.capture.subscribe(output, send));
    }
  }

  #report(sender: RtpSender): void {
    const report = sender.report(this.#cname, nowUs());
    const sealed = report && this.#srtp?.protectRtcp(report);
    if (sealed) this.#path?.send(sealed);
  }

  #tick(): void {
    if (!this.#srtp) {
      if (performance.now() - this.#createdAt > CONNECT_TIMEOUT_MS) this.close('it never connected');
    } else if (!this.#path) {
      this.close('its consent expired');
    } else {
      for (const { sender } of this.#senders.values()) this.#report(sender);
    }
  }
}
