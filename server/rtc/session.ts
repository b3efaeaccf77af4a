import { randomBytes } from 'node:crypto';
import { Srtp, type SrtpKeys } from '../../native/srtp.ts';
import type { LinkStats } from '../../shared/access.ts';
import { nowUs } from '../clock.ts';
import type { Lease, MediaHub } from '../media/hub.ts';
import { isSound } from '../media/messages.ts';
import { type Playing, Tally } from '../media/playing.ts';
import { writeAnswer, writeIceFragment } from './answer.ts';
import type { Certificate } from './certificate.ts';
import { DtlsEndpoint } from './dtls.ts';
import { readFeedback } from './feedback.ts';
import { IceLite } from './ice.ts';
import type { Offer } from './offer.ts';
import { type Outlet, sendSound } from './outlet.ts';
import type { Path } from './path.ts';
import { RtpSender } from './rtp-sender.ts';
import type { Track } from './tracks.ts';
import { VideoSender } from './video-sender.ts';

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
  readonly ice: IceLite<Path>;
  readonly sourceIds: string[];
  readonly sent = new Tally();
  readonly closed: Promise<string>;

  readonly #options: SessionOptions;
  readonly #cname = randomBytes(8).toString('hex');
  readonly #tracks = new Map<Track, { rtp: RtpSender; lease: Lease }>();
  readonly #dtls: DtlsEndpoint;
  readonly #ticker: NodeJS.Timeout;
  #video: VideoSender | undefined;
  #sound: { close(): void } | undefined;
  #connectBy = performance.now() + CONNECT_TIMEOUT_MS;
  #lastPathKey: string | undefined;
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
      this.#tracks.set(track, { rtp: new RtpSender(track), lease: media.lease(track.sourceId) });
    this.#ticker = setInterval(() => this.#tick(), TICK_MS);
    this.#dtls = new DtlsEndpoint(certificate, offer.fingerprints, {
      send: (datagram) => this.#path?.send(datagram),
      onSecured: (keys) => this.#startMedia(keys),
      onEnded: (cause) => this.close(cause),
    });
  }

  get link(): LinkStats | undefined {
    return this.#video?.stats;
  }

  answer(addresses: string[], port: number): string {
    const { ufrag, password } = this.ice;
    const { offer, certificate } = this.#options;
    const ssrcsOf = (track: Track) => this.#tracks.get(track)?.rtp ?? { ssrc: 0, rtxSsrc: 0 };
    const { fingerprint } = certificate;
    return writeAnswer(offer, { ufrag, password, fingerprint, addresses, port, cname: this.#cname, ssrcsOf });
  }

  /** Returns our new half. The keys stay, so media goes on as soon as the viewer has found a path. */
  restartIce(remoteUfrag: string, addresses: string[], port: number): string {
    this.ice.restart(remoteUfrag);
    if (this.#srtp) this.#connectBy = performance.now() + CONNECT_TIMEOUT_MS;
    const { ufrag, password } = this.ice;
    return writeIceFragment(this.#options.offer, { ufrag, password, addresses, port });
  }

  /** The caller has checked that `path` is one that ICE verified. */
  receiveDtls(datagram: Buffer, path: Path): void {
    if (!this.#srtp) this.ice.select(path); // browsers begin the handshake before they nominate
    this.#dtls.receive(datagram);
  }

  receiveRtcp(datagram: Buffer, path: Path): void {
    const compound = this.#srtp?.unprotectRtcp(datagram);
    if (!compound) return;
    this.ice.select(path);
    if (path.key !== (this.#lastPathKey ?? path.key)) this.#video?.onNewPath();
    this.#lastPathKey = path.key;
    for (const feedback of readFeedback(compound)) this.#video?.onFeedback(feedback);
  }

  close(cause: string): void {
    if (this.#closed) return;
    this.#closed = true;
    clearInterval(this.#ticker);
    this.#video?.close();
    this.#sound?.close();
    for (const { lease } of this.#tracks.values()) lease.close();
    this.#dtls.close();
    this.#srtp?.close();
    this.#onClosed(cause);
  }

  get #path(): Path | undefined {
    return this.ice.selectedAt(performance.now());
  }

  #startMedia(keys: SrtpKeys): void {
    const srtp = new Srtp(keys);
    this.#srtp = srtp;
    for (const [track, { rtp, lease }] of this.#tracks) {
      let hasReported = false;
      const outlet: Outlet = {
        track,
        rtp,
        capture: lease.capture,
        // Protected even with no path, because SRTP infers a wrap of the sequence number from the packets it sees.
        transmit: (packets) => {
          const batch = srtp.protectRtp(packets);
          this.#path?.sendAll(batch);
        },
        onFrame: (frame) => {
          this.sent.add(track.output, frame);
          // A viewer cannot begin to line up sound and picture until it has a report for each.
          if (!hasReported) this.#report(rtp);
          hasReported = true;
        },
      };
      if (isSound(track.output)) this.#sound = sendSound(outlet);
      else this.#video = new VideoSender(outlet);
    }
  }

  #report(rtp: RtpSender): void {
    const report = rtp.report(this.#cname, nowUs());
    const sealed = report && this.#srtp?.protectRtcp(report);
    if (sealed) this.#path?.send(sealed);
  }

  #tick(): void {
    if (this.#srtp && this.#path) for (const { rtp } of this.#tracks.values()) this.#report(rtp);
    else if (performance.now() > this.#connectBy) this.close(this.#srtp ? 'its consent expired' : 'it never connected');
  }
}
