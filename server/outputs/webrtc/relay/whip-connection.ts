import { Connection } from 'werift';
import type { Batch } from '../../../../native/udp.ts';
import { Owner } from '../../../base/owner.ts';
import type { WhipEndpoint } from '../../../config/whip-endpoint.ts';
import type { MediaHub } from '../../../hub/hub.ts';
import { SecureChannel } from '../../../rtc/channel.ts';
import type { Certificate } from '../../../rtc/dtls/certificate.ts';
import { DtlsEndpoint } from '../../../rtc/dtls/endpoint.ts';
import type { Selection } from '../../../sources/selection.ts';
import { MediaSender } from '../media-sender.ts';
import { type Agreement, Negotiation } from './negotiation.ts';
import { postOffer } from './whip-client.ts';

const CONNECT_TIMEOUT_MS = 20_000;
/** An SFU reports about every second, and answers a consent check every five. */
const SILENCE_MS = 8000;
const TICK_MS = 500;

export interface WhipConnectionOptions {
  endpoint: WhipEndpoint;
  selection: Selection;
  certificate: Certificate;
  media: MediaHub;
  onLive(): void;
}

/** One connection to an SFU: WHIP, werift's full ICE, then DTLS and the same senders that a viewer has. */
export class WhipConnection {
  /** Resolves with why it ended, once all of it is closed. */
  readonly closed: Promise<unknown>;
  sender: MediaSender | undefined;

  readonly #options: WhipConnectionOptions;
  readonly #owner = new Owner();
  readonly #ice = new Connection(true, { additionalHostAddresses: ['127.0.0.1'] });
  #onClosed: (cause: unknown) => void = () => {};
  #channel: SecureChannel | undefined;
  #deadline = performance.now() + CONNECT_TIMEOUT_MS;
  #isClosed = false;

  constructor(options: WhipConnectionOptions) {
    this.#options = options;
    // It would ask a public server. An SFU learns our outer address from the checks themselves.
    this.#ice.stunServer = undefined;
    this.closed = new Promise((resolve) => {
      this.#onClosed = resolve;
    });
    this.#connect().catch((error) => this.close(error));
  }

  close(cause: unknown): Promise<unknown> {
    if (!this.#isClosed) void this.#owner.close().then(() => this.#onClosed(cause));
    this.#isClosed = true;
    return this.closed;
  }

  async #connect(): Promise<void> {
    const { endpoint, selection, certificate } = this.#options;
    const ice = this.#ice;
    await ice.gatherCandidates();
    this.#owner.add(ice);
    this.#watch();
    const negotiation = new Negotiation(selection);
    const { localUsername: ufrag, localPassword: password, localCandidates } = ice;
    const candidates = localCandidates.filter(({ host }) => host !== '127.0.0.1' || localCandidates.length === 1);
    const offer = negotiation.offer({ ufrag, password, candidates, fingerprint: certificate.fingerprint });
    const agreement = negotiation.accept(this.#owner.add(await postOffer(endpoint, offer)).answer);

    // The SFU may begin its handshake before our side of ICE is done. It repeats that only after a second.
    let early: Buffer | undefined;
    const keeping = ice.onData.subscribe((datagram) => {
      early = datagram;
    });
    ice.setRemoteParams(agreement.ice);
    for (const candidate of [...agreement.candidates, undefined]) await ice.addRemoteCandidate(candidate);
    await ice.connect().catch(() => {
      const tried = agreement.candidates.map(({ host, port }) => `${host} port ${port}`).join(', ');
      throw new Error(`no UDP gets through to the SFU (${tried})`);
    });
    keeping.unSubscribe();
    if (this.#isClosed) return;
    const receive = this.#secure(agreement, negotiation.cname);
    ice.onData.subscribe(receive);
    if (early) receive(early);
  }

  /** Returns what takes the SFU's datagrams. */
  #secure({ role, fingerprints, tracks }: Agreement, cname: string): (datagram: Buffer) => void {
    const { certificate, media, onLive } = this.#options;
    // Copied, because the socket sends later and a batch's memory is used again at once.
    const send = (datagram: Uint8Array) => void this.#ice.send(Buffer.from(datagram)).catch(() => {});
    const sendAll = ({ data, sizes, count }: Batch) =>
      sizes.subarray(0, count).reduce((start, size) => {
        send(data.subarray(start, start + size));
        return start + size;
      }, 0);
    const dtls = new DtlsEndpoint(role, certificate, fingerprints, {
      send,
      onSecured: (keys) => {
        // Only now, so that no camera runs for an SFU that is not there.
        const sender = this.#owner.add(new MediaSender(tracks, cname, media));
        this.sender = sender;
        this.#channel = this.#owner.add(new SecureChannel(keys, sender, () => ({ send, sendAll })));
        this.#onHeard();
        sender.start(this.#channel);
        onLive();
      },
      onEnded: (cause) => void this.close(new Error(`the connection to the SFU ended: ${cause}`)),
    });
    this.#owner.add(dtls);
    return (datagram) => {
      try {
        if ((datagram[0] ?? 0) < 128) dtls.receive(datagram);
        else this.#channel?.receive(datagram, () => this.#onHeard());
      } catch {} // a malformed packet is dropped
    };
  }

  #onHeard(): void {
    if (this.#channel) this.#deadline = performance.now() + SILENCE_MS;
  }

  #watch(): void {
    let answered = 0;
    const timer = setInterval(() => {
      const responses = this.#ice.nominated?.responsesReceived ?? 0;
      if (responses > answered) this.#onHeard();
      answered = responses;
      if (performance.now() < this.#deadline && this.#ice.state !== 'failed') return;
      const stage = this.#ice.nominated ? 'its DTLS handshake did not finish' : 'it did not answer over UDP';
      void this.close(new Error(this.#channel ? 'the SFU has gone silent' : `cannot connect to the SFU: ${stage}`));
    }, TICK_MS);
    this.#owner.add({ close: () => clearInterval(timer) });
  }
}
