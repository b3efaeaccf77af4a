import type { StreamNotice } from '../../../shared/frames.ts';
import type { Consumer } from '../../hub/consumer.ts';

type Stream = Pick<Consumer, 'onClose'> & { readonly sourceIds: readonly string[] };

/** Tells sockets when one of their sources goes or returns. */
export class Presence {
  readonly #sockets = new Map<Stream, (text: string) => void>();
  readonly #online = new Set<string>();

  /** The socket is told until its stream closes. */
  add(stream: Stream, send: (text: string) => void): void {
    this.#sockets.set(stream, send);
    stream.onClose(() => this.#sockets.delete(stream));
  }

  /** Call this with every event of a source. Most only count viewers, and cost nothing for each of a crowd. */
  note(id: string, online: boolean): void {
    if (this.#online.has(id) === online) return;
    if (online) this.#online.add(id);
    else this.#online.delete(id);
    const text = JSON.stringify({ type: 'source', id, online } satisfies StreamNotice);
    for (const [{ sourceIds }, send] of this.#sockets) if (sourceIds.includes(id)) send(text);
  }
}
