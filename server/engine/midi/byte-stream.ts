// Cuts MIDI 1.0's stream of bytes into whole messages.

export const SYSEX = { start: 0xf0, end: 0xf7 };
const FIRST_REAL_TIME = 0xf8;
/** A longer SysEx message is passed on in parts, which add up to it. */
export const MAX_SYSEX_BYTES = 1 << 20;

/** Returns how many bytes a message with that status has. It is not for SysEx. */
export function lengthOf(status: number): number {
  if (status < 0xf0) return status >= 0xc0 && status < 0xe0 ? 2 : 3;
  return { 241: 2, 242: 3, 243: 2 }[status] ?? 1;
}

/** Gives every message its status byte, and joins the pieces in which a SysEx message comes. */
export class ByteStream {
  readonly #onMessage: (message: Uint8Array) => void;
  #message: number[] = [];
  /** The status that data bytes belong to. It is `SYSEX.start` within such a message, and 0 if there is none. */
  #status = 0;
  #endedInSeam = false;

  constructor(onMessage: (message: Uint8Array) => void) {
    this.#onMessage = onMessage;
  }

  /** Takes one of PipeWire's events. */
  add(piece: Uint8Array): void {
    // Some programs mark the seams of a SysEx message: a piece that goes on ends in F0, and the next begins with F7.
    // An F7 that a status follows is a true end, unless the piece before was marked.
    const [first, second = SYSEX.end] = piece;
    const goesOn = second < 0x80 || (this.#endedInSeam && piece.length > 1);
    const isResumed = this.#status === SYSEX.start && first === SYSEX.end && goesOn;
    for (let at = isResumed ? 1 : 0; at < piece.length; at++) {
      const byte = piece[at] ?? 0;
      this.#endedInSeam = byte === SYSEX.start && this.#status === SYSEX.start && at > 0 && at === piece.length - 1;
      if (byte >= FIRST_REAL_TIME) this.#onMessage(Uint8Array.of(byte));
      else if (byte < 0x80) this.#addData(byte);
      else if (!this.#endedInSeam) this.#addStatus(byte);
    }
  }

  #addStatus(status: number): void {
    // Any status ends a SysEx message, not only F7.
    if (this.#status === SYSEX.start) {
      this.#message.push(SYSEX.end);
      this.#pass();
    }
    this.#status = status === SYSEX.end ? 0 : status;
    this.#message = this.#status ? [status] : [];
    if (this.#status && status !== SYSEX.start) this.#passIfWhole();
  }

  #addData(byte: number): void {
    if (this.#status === SYSEX.start) {
      if (this.#message.push(byte) >= MAX_SYSEX_BYTES) this.#pass();
    } else if (this.#status) {
      if (this.#message.length === 0) this.#message.push(this.#status);
      this.#message.push(byte);
      this.#passIfWhole();
    }
  }

  #passIfWhole(): void {
    if (this.#message.length < lengthOf(this.#status)) return;
    // Only a channel's status goes on running.
    if (this.#status > SYSEX.start) this.#status = 0;
    this.#pass();
  }

  #pass(): void {
    this.#onMessage(Uint8Array.from(this.#message));
    this.#message = [];
  }
}
