import type { MidiMessage } from '../../../shared/midi.ts';
import type { ViewerStream } from '../../access/sessions.ts';

const MAX_EARLY = 10_000;

/** One viewer's stream of a MIDI port. It holds what comes before its output is ready, so that none of that is lost. */
export class MidiConsumer implements ViewerStream {
  readonly sourceIds: readonly string[];
  readonly sent = { bytes: 0, frames: 0 };

  readonly #closeListeners: ((cause: string) => void)[] = [];
  #onMessage: ((message: MidiMessage) => void) | undefined;
  #early: MidiMessage[] = [];
  #cause: string | undefined;

  constructor(sourceId: string) {
    this.sourceIds = [sourceId];
  }

  /** Why it was closed, or undefined while it is open. */
  get cause(): string | undefined {
    return this.#cause;
  }

  /** Delivers every message since the consumer was opened, and then each as it comes. */
  subscribe(onMessage: (message: MidiMessage) => void): void {
    this.#onMessage = onMessage;
    for (const message of this.#early.splice(0)) this.deliver(message);
  }

  deliver(message: MidiMessage): void {
    if (this.#cause !== undefined) return;
    if (this.#onMessage) {
      this.sent.bytes += message.data.length;
      this.#onMessage(message);
    } else if (this.#early.push(message) > MAX_EARLY) this.close('its viewer did not start reading');
  }

  /** The listener is called during `close()`, or at once if the consumer is closed already. */
  onClose(listener: (cause: string) => void): void {
    if (this.#cause === undefined) this.#closeListeners.push(listener);
    else listener(this.#cause);
  }

  close(cause = 'it has finished'): void {
    if (this.#cause !== undefined) return;
    this.#cause = cause;
    this.#early = [];
    for (const listener of this.#closeListeners) listener(cause);
  }
}
