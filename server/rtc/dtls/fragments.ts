import type { DtlsServer } from 'werift';

type Fragment = Parameters<DtlsServer['handleFragmentHandshake']>[0][number];

/**
 * Joins the fragments of handshake messages, which may come in any order, overlap and repeat. werift's own gives a
 * message as soon as its last fragment is there, with zeros for any that was lost. The caller bounds what is added.
 */
export class Reassembler {
  readonly #partial = new Map<string, Fragment[]>();

  /** The whole message, if this was all that it lacked. */
  add(fragment: Fragment): Fragment | undefined {
    const { msg_type: type, message_seq: sequence, length } = fragment;
    const key = `${type} ${sequence} ${length}`;
    const parts = [...(this.#partial.get(key) ?? []), fragment].sort((a, b) => a.fragment_offset - b.fragment_offset);
    const covered = parts.reduce(
      (end, { fragment_offset: start, fragment: bytes }) => (start > end ? end : Math.max(end, start + bytes.length)),
      0,
    );
    if (covered < length) {
      this.#partial.set(key, parts);
      return undefined;
    }
    this.#partial.delete(key);
    const whole = Buffer.alloc(length);
    for (const part of parts) part.fragment.copy(whole, part.fragment_offset);
    return Object.assign(fragment, { fragment_offset: 0, fragment_length: length, fragment: whole });
  }
}
