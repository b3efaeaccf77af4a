import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Clock } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import type { SendBudget } from '../../base/send-budget.ts';
import type { MediaHub } from '../../hub/hub.ts';
import { pairingOf, sourceIdsOf, tracksFor } from '../tracks.ts';
import { type AdmissionServices, admit } from './admission.ts';
import { type Request, type Response, RtspError } from './message.ts';
import { Reader } from './reader.ts';
import { interleavedRoute, type Route, udpRoute } from './route.ts';
import type { RtpTrack } from './rtp-track.ts';
import { chooseTransport, type Pair } from './transport.ts';
import type { UdpPorts } from './udp-ports.ts';
import { readUrl, type StreamUrl } from './url.ts';

/** Some clients renew a session only when its time is up, so they are told a shorter one than is kept to. */
export const SESSION_TIMEOUT = { announcedSeconds: 55, realMs: 60_000 };
const PUBLIC = 'OPTIONS, DESCRIBE, SETUP, PLAY, TEARDOWN, GET_PARAMETER, SET_PARAMETER';

export interface RtspServices extends AdmissionServices {
  hub: MediaHub;
  sendBudget: SendBudget;
  clock: Clock;
  log: Logger;
}

export interface Peer {
  readonly socket: Socket;
  readonly address: string;
  readonly udp: UdpPorts;
  /** Called when a token has been accepted, and for each report over UDP. */
  onAlive(): void;
  /** Called when something other than the client has ended its stream. */
  onEnded(): void;
}

/** `afterwards` runs once the response has been written. */
export type Answer = Response & { afterwards?(): void };

/** Answers the requests of one connection, which has at most one stream at a time. */
export class Methods {
  readonly #services: RtspServices;
  readonly #peer: Peer;
  #current: { reader: Reader; url: StreamUrl } | undefined;

  constructor(services: RtspServices, peer: Peer) {
    this.#services = services;
    this.#peer = peer;
  }

  get reader(): Reader | undefined {
    return this.#current?.reader;
  }

  /** Rejects with an RtspError or a Refusal. */
  async answer(request: Request): Promise<Answer> {
    if (request.version !== '1.0') throw new RtspError(505, 'only RTSP 1.0 is served');
    const named = request.headers.get('session')?.split(';')[0]?.trim();
    if (named && named !== this.reader?.id) throw new RtspError(454, 'a session ends with its connection');
    const answer = await this.#dispatch(request);
    const session = named && { Session: named };
    return { ...answer, headers: { ...session, ...answer.headers } };
  }

  close(cause: string): void {
    const reader = this.reader;
    this.#current = undefined;
    reader?.consumer.close(cause);
  }

  #dispatch(request: Request): Answer | Promise<Answer> {
    switch (request.method) {
      case 'OPTIONS':
        return { headers: { Public: PUBLIC } };
      case 'DESCRIBE':
        return this.#describe(request);
      case 'SETUP':
        return this.#setUp(request);
      case 'PLAY':
        return this.#play();
      case 'TEARDOWN':
        this.close('the viewer has left');
        return {};
      case 'GET_PARAMETER':
      case 'SET_PARAMETER':
        // Without a body, these only keep the session alive.
        if (request.hasBody) throw new RtspError(451, 'a stream has no parameters');
        return {};
      default:
        throw new RtspError(501, `the methods are ${PUBLIC}`);
    }
  }

  /** Returns the connection's reader if it is for that stream, whose token has then been checked already. */
  async #readerFor(request: Request, url: StreamUrl): Promise<Reader> {
    const current = this.#current;
    if (current && isDeepStrictEqual(current.url.choices, url.choices)) return current.reader;
    if (current?.reader.isPlaying) throw new RtspError(455, 'this connection plays another stream');
    const { hub, log } = this.#services;
    const wanted = await admit(this.#services, request, url, this.#peer.address);
    if (this.#peer.socket.destroyed) throw new RtspError(400, 'the connection has closed');
    const tracks = tracksFor(wanted);
    this.close('the viewer has chosen another stream');
    const viewer = { by: wanted.by, transport: 'rtsp', pairing: pairingOf(wanted, tracks) } as const;
    const reader = new Reader(hub.openViewer(sourceIdsOf(tracks), viewer), tracks, this.#services);
    this.#current = { reader, url };
    this.#peer.onAlive();
    try {
      await reader.start();
    } catch (error) {
      this.close(messageOf(error));
      throw error;
    }
    reader.consumer.onClose((cause) => {
      if (reader !== this.reader) return;
      // RTSP has no way to tell a reader why.
      log.info({ source: wanted.sourceId, address: this.#peer.address, cause }, 'an RTSP stream was ended');
      this.#peer.onEnded();
    });
    return reader;
  }

  async #describe(request: Request): Promise<Answer> {
    const url = readUrl(request.url);
    const reader = await this.#readerFor(request, url);
    return { headers: { 'Content-Base': url.base, 'Content-Type': 'application/sdp' }, body: reader.sdp() };
  }

  async #setUp(request: Request): Promise<Answer> {
    const url = readUrl(request.url);
    // A client may leave the query out of a track's URL.
    const isOfCurrent = this.#current?.url.choices.sourceId === url.choices.sourceId;
    const reader = (isOfCurrent && this.reader) || (await this.#readerFor(request, url));
    const track = reader.tracks[url.track ?? 0];
    if (!track) throw new RtspError(404, 'the stream has no such track');
    if (reader.isPlaying) throw new RtspError(455, 'a track cannot be set up while the stream plays');
    const route = this.#routeFor(reader, track, request.headers.get('transport') ?? '');
    track.route?.close?.();
    track.route = route;
    const ssrc = track.ssrc.toString(16).toUpperCase().padStart(8, '0');
    const session = `${reader.id};timeout=${SESSION_TIMEOUT.announcedSeconds}`;
    return { headers: { Session: session, Transport: `${route.description};ssrc=${ssrc}` } };
  }

  #routeFor(reader: Reader, track: RtpTrack, header: string): Route {
    const { socket, address, udp } = this.#peer;
    const transport = chooseTransport(header, { allowsUdp: !(socket instanceof TLSSocket) });
    if (transport.protocol === 'udp') return udpRoute(udp, address, transport.ports, () => this.#peer.onAlive());
    const taken = reader.tracks.flatMap((other) => (other === track ? [] : (other.route?.channels ?? [])));
    const isFree = (pair: Pair) => !pair.some((channel) => taken.includes(channel));
    let channels: Pair = transport.channels ?? [2 * track.index, 2 * track.index + 1];
    for (let next = 0; !isFree(channels); next += 2) channels = [next, next + 1];
    return interleavedRoute(socket, channels);
  }

  #play(): Answer {
    const current = this.#current;
    if (!current?.reader.tracks.some(({ route }) => route)) throw new RtspError(455, 'no track has been set up');
    const { reader, url } = current;
    const headers = { Session: reader.id, Range: 'npt=0.000-' };
    if (reader.isPlaying) return { headers };
    return { headers: { ...headers, 'RTP-Info': reader.prepareToPlay(url.base) }, afterwards: () => reader.play() };
  }
}
