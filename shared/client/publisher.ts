import { encodeHeader, type Frame, HEADER_BYTES, isPictureFormat } from '../frames.ts';
import { closeOnAbort, type EventSocket, type OpenSocket, SocketClosed, whenOpen } from './socket.ts';

/** A WebSocket has no event for when its buffer has drained. */
const DRAIN_POLL_MS = 2;

/** A frame that was read can be sent as it is. A picture needs its size. A time that is left out means now. */
export type OutgoingFrame = Pick<Frame, 'format' | 'data'> & Partial<Frame>;

/** A program's camera and microphone on the box. */
export class Publisher {
  /** Resolves once the connection has ended. Its message has the cause, if the gateway has given one. */
  readonly closed: Promise<SocketClosed>;

  readonly #socket: EventSocket;
  readonly #signal: AbortSignal | undefined;
  #ending: SocketClosed | undefined;

  private constructor(socket: EventSocket, signal: AbortSignal | undefined) {
    this.#socket = socket;
    this.#signal = signal;
    this.closed = new Promise((resolve) => {
      socket.addEventListener('close', ({ code, reason }) => {
        this.#ending = new SocketClosed(code, reason);
        resolve(this.#ending);
      });
    });
    closeOnAbort(socket, signal);
  }

  static async open(opening: OpenSocket, signal: AbortSignal | undefined): Promise<Publisher> {
    const publisher = new Publisher(opening.socket, signal);
    await whenOpen(opening, signal);
    return publisher;
  }

  /**
   * Resolves once the frame is on its way, and throws SocketClosed once the connection has ended. A whole picture is left
   * out if an earlier frame is still waiting, which happens only to a caller that does not await this.
   */
  async send({
    format,
    data,
    width = 0,
    height = 0,
    timeUs = 0,
    keyframe = true,
    colour,
  }: OutgoingFrame): Promise<void> {
    if (this.#isBusy() && isPictureFormat(format)) return;
    const message = new Uint8Array(HEADER_BYTES + data.length);
    message.set(encodeHeader({ format, width, height, timeUs, keyframe, colour }));
    message.set(data, HEADER_BYTES);
    this.#socket.send?.(message);
    while (this.#isBusy()) await new Promise((resolve) => setTimeout(resolve, DRAIN_POLL_MS));
  }

  /** Sound that was sent is still played. The camera then goes black, and its nodes go ten seconds later. */
  async close(): Promise<void> {
    this.#socket.close();
    await this.closed;
  }

  /** Throws if nothing can be sent any more. */
  #isBusy(): boolean {
    this.#signal?.throwIfAborted();
    if (this.#ending) throw this.#ending;
    return Boolean(this.#socket.bufferedAmount);
  }
}
