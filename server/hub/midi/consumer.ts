import type { MidiMessage } from '../../../shared/midi.ts';
import type { ViewerStream } from '../../access/sessions.ts';
import { Ending } from '../ending.ts';

const MAX_EARLY = 10_000;

/** One viewer's stream of a MIDI port. It holds what comes before its output is ready, so that none of that is lost. */
export class MidiConsumer extends Ending implements ViewerStream {
  readonly sourceIds: readonly string[];
  readonly sent = { bytes: 0, frames: 0 };

  #onMessage: ((message: MidiMessage) => void) | undefined;
  #early: MidiMessage[] = [];

  constructor(sourceId: string) {
    super();
    this.sourceIds = [sourceId];
  }

  /** Delivers every message since the consumer was opened, and then each as it comes. */
  subscribe(onMessage: (message: MidiMessage) => void): void {
    this.#onMessage = onMessage;
    for (const message of this.#early.splice(0)) this.deliver(message);
  }

  deliver(message: MidiMessage): void {
    if (this.cause !== undefined) return;
    if (this.#onMessage) {
      this.sent.bytes += message.data.length;
      this.#onMessage(message);
    } else if (this.#early.push(message) > MAX_EARLY) this.close('its viewer did not start reading');
  }

  protected release(): void {
    this.#early = [];
  }
}
