import type { SendAccount, SendBudget } from '../../base/send-budget.ts';
import type { Message } from './packager.ts';

/** The socket is given about this much at a time. */
const PIECE_BYTES = 256 * 1024;

/** Writes a piece of a message. It calls `onWritten` once the kernel has that, or the connection has failed. */
export type WritePiece = (piece: Uint8Array, of: { isText: boolean; isLast: boolean }, onWritten: () => void) => void;

interface Queued {
  /** What is left of the message. */
  readonly parts: Uint8Array[];
  readonly isText: boolean;
  onWritten(): void;
}

/**
 * One connection's messages on their way out, within the budget of all. A large one is written piece by piece. So the
 * budget knows a slow client from a stalled one, and a client that is dropped holds no frame, and can still be told why.
 */
export class SendQueue {
  /** How much the client has yet to take. */
  bytes = 0;

  readonly #account: SendAccount;
  readonly #writePiece: WritePiece;
  #queue: Queued[] = [];
  #inSocketBytes = 0;
  /** A piece of a large part is copied into this, because a view of it would keep all of it in memory. */
  #staging: Buffer | undefined;
  #isClosed = false;

  constructor(budget: SendBudget, writePiece: WritePiece, onDropped: () => void) {
    this.#writePiece = writePiece;
    this.#account = budget.open(() => {
      this.close();
      onDropped();
    });
  }

  /** With `isText`, the parts are of one text. */
  write(message: Message, onWritten?: () => void, isText = typeof message === 'string'): void {
    if (this.#isClosed) return;
    const parts = typeof message === 'string' ? [Buffer.from(message)] : [...message];
    const release = this.#account.hold(parts);
    for (const { length } of parts) this.bytes += length;
    const done = () => {
      release();
      onWritten?.();
    };
    this.#queue.push({ parts, isText, onWritten: done });
    this.#pump();
  }

  close(): void {
    this.#isClosed = true;
    this.#queue = [];
    this.#account.close();
  }

  #pump(): void {
    for (let [first] = this.#queue; first && this.#inSocketBytes < PIECE_BYTES; [first] = this.#queue) {
      const piece = this.#takePiece(first.parts);
      if (!piece) return;
      const { length } = piece;
      const isLast = first.parts.length === 0;
      const onWritten = isLast ? this.#queue.shift()?.onWritten : undefined;
      this.#inSocketBytes += length;
      this.#writePiece(piece, { isText: first.isText, isLast }, () => this.#onPiece(length, onWritten));
    }
  }

  /** Returns undefined if the next piece must wait until the socket has let go of the last. */
  #takePiece(parts: Uint8Array[]): Uint8Array | undefined {
    const [part = new Uint8Array()] = parts;
    const isOfLarge = part.buffer.byteLength > PIECE_BYTES;
    if (!isOfLarge) return parts.shift() ?? part;
    if (this.#inSocketBytes > 0) return undefined;
    const piece = part.subarray(0, PIECE_BYTES);
    if (part.length > PIECE_BYTES) parts[0] = part.subarray(PIECE_BYTES);
    else parts.shift();
    this.#staging ??= Buffer.allocUnsafeSlow(PIECE_BYTES);
    this.#staging.set(piece);
    return this.#staging.subarray(0, piece.length);
  }

  #onPiece(length: number, onWritten: (() => void) | undefined): void {
    this.#inSocketBytes -= length;
    this.bytes -= length;
    this.#account.noteProgress();
    onWritten?.();
    this.#pump();
  }
}
