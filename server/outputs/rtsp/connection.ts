import type { Socket } from 'node:net';
import { BASIC_CHALLENGE } from '../../access/basic.ts';
import type { Timer } from '../../base/clock.ts';
import { logUnlessRefusal, type Reason, Refusal } from '../../base/errors.ts';
import { everySecond } from '../../base/every-second.ts';
import { MessageParser, type Request, type Response, RtspError, type Status, writeResponse } from './message.ts';
import { type Answer, Methods, type RtspServices, SESSION_TIMEOUT } from './methods.ts';
import type { UdpPorts } from './udp-ports.ts';

/** A connection must open a stream within this time, and each message must arrive within it. */
export const PATIENCE_MS = 10_000;
/** A client sends a handful of requests at the start, and a few reports a second. */
const MOST_A_SECOND = { messages: 200, bytes: 256 * 1024 };

const STATUSES: Partial<Record<Reason, Status>> = {
  invalid: 400,
  unsupported: 400,
  unauthenticated: 401,
  forbidden: 403,
  'not-found': 404,
  'too-many': 429,
  'over-limit': 429,
};

function refusalOf(error: unknown): Response {
  const headers = { 'Content-Type': 'text/plain; charset=utf-8' };
  if (error instanceof RtspError) return { status: error.status, headers, body: `${error.message}\r\n` };
  if (!(error instanceof Refusal)) return { status: 500 };
  const status = STATUSES[error.reason] ?? 503;
  const challenge = status === 401 && { 'WWW-Authenticate': BASIC_CHALLENGE };
  return { status, headers: { ...challenge, ...headers }, body: `${error.message}\r\n` };
}

export interface ConnectionOptions {
  services: RtspServices;
  socket: Socket;
  address: string;
  udp: UdpPorts;
  /** Called once the client has shown a token. */
  onAdmitted(): void;
}

/** Reads one client's requests and answers them in order. It ends with its socket, and keeps the client to its limits. */
export class RtspConnection {
  readonly #services: RtspServices;
  readonly #socket: Socket;
  readonly #parser = new MessageParser();
  readonly #methods: Methods;
  readonly #watch: Timer;
  #thisSecond = { messages: 0, bytes: 0 };
  /** When the client was last heard while it had a stream, or else when it came. */
  #aliveAtMs: number;
  #messageBeganAtMs: number | undefined;
  #isAnswering = false;

  constructor({ services, socket, address, udp, onAdmitted }: ConnectionOptions) {
    this.#services = services;
    this.#socket = socket;
    this.#aliveAtMs = services.clock.nowMs();
    const onAlive = () => {
      this.#aliveAtMs = services.clock.nowMs();
      onAdmitted();
    };
    this.#methods = new Methods(services, { socket, address, udp, onAlive, onEnded: () => socket.destroy() });
    this.#watch = everySecond(services.clock, () => this.#check());
    socket.on('data', (bytes: Buffer) => void this.#read(bytes));
    socket.once('close', () => {
      this.#watch.close();
      // A camera that is still starting goes on with that, so that an impatient client's next try finds it ready.
      if (!this.#isAnswering) this.#methods.close('the viewer has left');
    });
  }

  /** The socket is paused meanwhile, so a client that sends and does not read holds one chunk. */
  async #read(bytes: Buffer): Promise<void> {
    this.#socket.pause();
    this.#parser.add(bytes);
    this.#thisSecond.bytes += bytes.length;
    try {
      for (let message = this.#next(); message && !this.#socket.destroyed; message = this.#next()) {
        if (message !== 'packet') await this.#answer(message);
      }
      this.#socket.resume();
    } catch (error) {
      this.#methods.close('its request was refused');
      this.#socket.end(writeResponse(this.#refusalOf(error), undefined), () => this.#socket.destroy());
    }
  }

  #next(): ReturnType<MessageParser['next']> {
    const nowMs = this.#services.clock.nowMs();
    const message = this.#parser.next();
    if (message && this.#methods.reader) this.#aliveAtMs = nowMs;
    if (message) this.#thisSecond.messages++;
    const { messages, bytes } = this.#thisSecond;
    if (messages > MOST_A_SECOND.messages || bytes > MOST_A_SECOND.bytes)
      throw new RtspError(429, 'too much was sent in a second');
    if (message || !this.#parser.isInsideMessage) this.#messageBeganAtMs = undefined;
    else this.#messageBeganAtMs ??= nowMs;
    return message;
  }

  async #answer(request: Request): Promise<void> {
    this.#isAnswering = true;
    const answer: Answer = await this.#methods.answer(request).catch((error) => this.#refusalOf(error));
    this.#isAnswering = false;
    if (this.#socket.destroyed) return this.#methods.close('the viewer has left');
    await new Promise((resolve) => {
      this.#socket.write(writeResponse(answer, request.headers.get('cseq')), resolve);
      answer.afterwards?.();
    });
  }

  #refusalOf(error: unknown): Response {
    if (!(error instanceof RtspError)) logUnlessRefusal(this.#services.log, error);
    return refusalOf(error);
  }

  #check(): void {
    this.#thisSecond = { messages: 0, bytes: 0 };
    if (this.#isAnswering) return;
    const nowMs = this.#services.clock.nowMs();
    const { reader } = this.#methods;
    // Many recorders send no keep-alive over TCP. There, reading is proof enough, and LiveStream watches that.
    const isReading = reader?.isPlaying && reader.tracks.every(({ route }) => !route || route.channels);
    const isSilent = !isReading && nowMs - this.#aliveAtMs > (reader ? SESSION_TIMEOUT.realMs : PATIENCE_MS);
    if (isSilent || nowMs - (this.#messageBeganAtMs ?? nowMs) > PATIENCE_MS) this.#socket.destroy();
  }
}
