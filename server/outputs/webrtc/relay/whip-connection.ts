import type { Logger } from 'pino';
import { Connection } from 'werift';
import type { Batch } from '../../../../native/udp-queue.ts';
import { type Clock, repeat } from '../../../base/clock.ts';
import { messageOf } from '../../../base/errors.ts';
import { Owner } from '../../../base/owner.ts';
import type { WhipEndpoint } from '../../../config/whip-endpoint.ts';
import type { Consumer } from '../../../hub/consumer.ts';
import type { MediaHub, Pairing } from '../../../hub/hub.ts';
import { SecureChannel } from '../../../rtc/channel.ts';
import type { Certificate } from '../../../rtc/dtls/certificate.ts';
import { DtlsEndpoint } from '../../../rtc/dtls/endpoint.ts';
import type { Selection } from '../../../sources/selection.ts';
import { MediaSender, sourceIdsOf } from '../media-sender.ts';
import { type Agreement, Negotiation } from './negotiation.ts';
import { postOffer } from './whip-client.ts';

const CONNECT_TIMEOUT_MS = 20_000;
/**
 * The SFU counts as gone after this long without a packet. It reports about every second, and answers a consent check
 * every five.
 */
const SILENCE_MS = 8000;
const TICK_MS = 500;
/** An SFU waits only some seconds for us to connect. An answer that is older than this is asked for again. */
const ANSWER_LIFE_MS = 3000;

export interface WhipConnectionOptions {
  endpoint: WhipEndpoint;
  selection: Selection;
  pairing: Pairing | undefined;
  certificate: Certificate;
  hub: MediaHub;
  clock: Clock;
  log: Logger;
  onLive(): void;
}

/**
 * One connection to an SFU. It runs WHIP, then werift's full ICE, then DTLS, and then the same senders that a viewer
 * has.
 */
export class WhipConnection {
  /** Resolves with why the connection ended, once all of its parts are closed. */
  readonly closed: Promise<unknown>;
  /** Set once the SFU has accepted the offer. */
  consumer: Consumer | undefined;

  readonly #options: WhipConnectionOptions;
  readonly #owner: Owner;
  readonly #ice = new Connection(true, { additionalHostAddresses: ['127.0.0.1'] });
  #onClosed: (cause: unknown) => void = () => {};
  #channel: SecureChannel | undefined;
  #deadline = 0;
  #isClosed = false;

  constructor(options: WhipConnectionOptions) {
    this.#options = options;
    this.#owner = new Owner(options.log);
    // werift would ask a public STUN server by default. None is needed, because an SFU learns our outer address from
    // our checks. No option turns that off, which is why package.json pins werift's exact version.
    this.#ice.stunServer = undefined;
    this.closed = new Promise((resolve) => {
      this.#onClosed = resolve;
    });
    this.#connect().catch((error) => this.close(error));
  }

  close(cause: unknown): Promise<unknown> {
    if (this.#isClosed) return this.closed;
    this.#isClosed = true;
    void this.#owner.close().then(() => this.#onClosed(cause));
    return this.closed;
  }

  async #connect(): Promise<void> {
    const { selection, clock } = this.#options;
    const ice = this.#ice;
    await ice.gatherCandidates();
    this.#owner.add(ice);
    const negotiation = new Negotiation(selection);
    let session = await this.#offer(negotiation);

    // An SFU decides which tracks there are within a moment of connecting, so there must be a picture by then.
    const answeredAt = clock.nowMs();
    await this.#capture(session.agreement);
    if (clock.nowMs() - answeredAt > ANSWER_LIFE_MS) {
      await session.withdraw();
      session = await this.#offer(negotiation);
    }
    const { agreement } = session;
    const consumer = await this.#capture(agreement);
    this.#watch();

    // The SFU may begin its handshake before our side of ICE is done. Its first datagram is kept, since it would repeat
    // that only after a second.
    let early: Buffer | undefined;
    const keeping = ice.onData.subscribe((datagram) => {
      early = datagram;
    });
    ice.setRemoteParams(agreement.ice);
    for (const candidate of [...agreement.candidates, undefined]) await ice.addRemoteCandidate(candidate);
    await ice.connect().catch((cause) => {
      const tried = agreement.candidates.map(({ host, port }) => `${host} port ${port}`).join(', ');
      throw new Error(`no UDP gets through to the SFU (${tried})`, { cause });
    });
    keeping.unSubscribe();
    if (this.#isClosed) return;
    const receive = this.#secure(agreement, consumer, negotiation.cname);
    ice.onData.subscribe(receive);
    if (early) receive(early);
  }

  /** Posts the offer. `withdraw` ends the SFU's session, as closing this connection also does. */
  async #offer(negotiation: Negotiation): Promise<{ agreement: Agreement; withdraw(): Promise<unknown> }> {
    const { endpoint, certificate, log } = this.#options;
    this.#assertOpen();
    const { localUsername: ufrag, localPassword: password, localCandidates } = this.#ice;
    const candidates = localCandidates.filter(({ host }) => host !== '127.0.0.1' || localCandidates.length === 1);
    const offer = negotiation.offer({ ufrag, password, candidates, fingerprint: certificate.fingerprint });
    const resource = await postOffer(endpoint, offer);
    let goodbye: Promise<unknown> | undefined;
    const withdraw = () => {
      goodbye ??= resource
        .delete()
        .catch((error) => log.debug({ cause: messageOf(error) }, 'the SFU was not told of the end'));
      return goodbye;
    };
    this.#owner.add({ close: withdraw });
    if (resource.answer instanceof Error) throw resource.answer;
    return { agreement: negotiation.accept(resource.answer), withdraw };
  }

  /**
   * Captures what the SFU has agreed to take, and resolves once the picture flows, or the sound if there is no picture.
   * This follows the offer, so that no camera runs for an SFU that is away or refuses us.
   */
  async #capture({ tracks }: Agreement): Promise<Consumer> {
    this.#assertOpen();
    const sourceIds = sourceIdsOf(tracks);
    const earlier = this.consumer;
    const consumer = this.#owner.add(this.#options.hub.openConsumer(sourceIds, this.#options.pairing));
    this.consumer = consumer;
    consumer.onClose((cause) => this.consumer === consumer && this.close(new Error(cause)));
    earlier?.close();
    await consumer.ready(sourceIds.slice(0, 1));
    return consumer;
  }

  #assertOpen(): void {
    if (this.#isClosed) throw new Error('the connection to the SFU is closed');
  }

  /** Starts DTLS, and the media once that is done. Returns the function that takes the SFU's datagrams. */
  #secure({ role, fingerprints, tracks }: Agreement, consumer: Consumer, cname: string): (datagram: Buffer) => void {
    const { certificate, clock, log, onLive } = this.#options;
    const logDropped = (error: unknown) => log.debug({ err: error }, "dropped a packet of a relay's");
    // Each datagram is copied, because the socket sends it later and a batch's memory is used again at once.
    const send = (datagram: Uint8Array) => void this.#ice.send(Buffer.from(datagram)).catch(logDropped);
    function sendAll({ data, sizes, count }: Batch): void {
      let start = 0;
      for (const size of sizes.subarray(0, count)) {
        send(data.subarray(start, start + size));
        start += size;
      }
    }
    const dtls = new DtlsEndpoint(role, certificate, fingerprints, {
      send,
      onSecured: (keys) => {
        const sender = this.#owner.add(new MediaSender({ consumer, tracks, cname, clock, peer: 'sfu' }));
        this.#channel = this.#owner.add(new SecureChannel(keys, sender, { send, sendAll }));
        this.#onHeard();
        sender.start(this.#channel);
        onLive();
      },
      onEnded: (cause) => void this.close(new Error(`the connection to the SFU ended: ${cause}`)),
    });
    this.#owner.add(dtls).start();
    return (datagram) => {
      try {
        if ((datagram[0] ?? 0) < 128) dtls.receive(datagram);
        else this.#channel?.receive(datagram, () => this.#onHeard());
      } catch (error) {
        logDropped(error);
      }
    };
  }

  #onHeard(): void {
    if (this.#channel) this.#deadline = this.#options.clock.nowMs() + SILENCE_MS;
  }

  #watch(): void {
    this.#deadline = this.#options.clock.nowMs() + CONNECT_TIMEOUT_MS;
    let answered = 0;
    const timer = repeat(this.#options.clock, TICK_MS, () => {
      const responses = this.#ice.nominated?.responsesReceived ?? 0;
      if (responses > answered) this.#onHeard();
      answered = responses;
      if (this.#options.clock.nowMs() < this.#deadline && this.#ice.state !== 'failed') return;
      const stage = this.#ice.nominated ? 'its DTLS handshake did not finish' : 'it did not answer over UDP';
      void this.close(new Error(this.#channel ? 'the SFU has gone silent' : `cannot connect to the SFU: ${stage}`));
    });
    this.#owner.add(timer);
  }
}
