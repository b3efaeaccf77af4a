import { type Pod, ProtocolError, pod, unwrap } from './pod.ts';
import { decodePods } from './pod-decode.ts';
import { encodePod, words } from './pod-encode.ts';

const HEADER_BYTES = 16;
/** The header would allow 16 MB, but real messages stay under 100 kB. */
const MAX_BODY_BYTES = 4 << 20;
const FOOTER_GENERATION = 0;

export interface Message {
  /** The id of the proxy that the message is for. */
  id: number;
  opcode: number;
  seq: number;
  fields: Pod[];
  /** The registry generation that the sender has reached, from the message's footer. */
  generation?: bigint;
}

export function encodeMessage({ id, opcode, seq, fields, generation }: Message): Buffer {
  const pods = [pod('Struct', fields)];
  if (generation !== undefined) {
    pods.push(pod('Struct', [pod('Id', FOOTER_GENERATION), pod('Struct', [pod('Long', generation)])]));
  }
  const body = Buffer.concat(pods.map(encodePod));
  return Buffer.concat([words(id, (opcode << 24) | body.length, seq, 0), body]);
}

/** A footer is a list of opcodes, each followed by its arguments. Opcodes that we do not know are skipped. */
function generationIn(footer: Pod): bigint | undefined {
  const entries = unwrap(footer, 'Struct');
  const at = entries.findIndex((entry) => entry.type === 'Id' && entry.value === FOOTER_GENERATION);
  return at < 0 ? undefined : unwrap(unwrap(entries[at + 1], 'Struct')[0], 'Long');
}

/** Cuts a byte stream into messages. It holds at most one unfinished message. */
export class MessageDecoder {
  #pending: Buffer = Buffer.alloc(0);

  /** Whether a message has begun and not ended. */
  get isMidway(): boolean {
    return this.#pending.length > 0;
  }

  /** Yields the messages that this chunk completes. Throws ProtocolError, after which the stream cannot be trusted. */
  *push(chunk: Buffer): Generator<Message> {
    this.#pending = this.#pending.length ? Buffer.concat([this.#pending, chunk]) : chunk;
    while (this.#pending.length >= HEADER_BYTES) {
      const bytes = this.#pending;
      const size = bytes.readUIntLE(4, 3);
      if (size > MAX_BODY_BYTES) throw new ProtocolError(`a message of ${size} bytes is over the limit`);
      if (bytes.length < HEADER_BYTES + size) return;
      this.#pending = bytes.subarray(HEADER_BYTES + size);
      const [payload, footer] = decodePods(bytes.subarray(HEADER_BYTES, HEADER_BYTES + size));
      yield {
        id: bytes.readUInt32LE(0),
        opcode: bytes.readUInt8(7),
        seq: bytes.readUInt32LE(8),
        fields: unwrap(payload, 'Struct'),
        generation: footer && generationIn(footer),
      };
    }
  }
}
