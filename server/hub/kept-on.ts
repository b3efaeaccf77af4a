import type { Logger } from 'pino';
import type { SourceEvent } from '../../shared/events.ts';
import { logUnlessRefusal } from '../base/errors.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import type { Consumer } from './consumer.ts';
import type { MediaHub } from './hub.ts';

export interface KeptOnOptions {
  catalogue: Catalogue;
  hub: Pick<MediaHub, 'openConsumer'>;
  log: Logger;
  /** Called when a picture begins to be kept on, whose snapshots are then expected to be quick. */
  onKept(): void;
}

/** Holds a consumer for each source that has `keepOn`. It subscribes to nothing, so nothing is encoded for it. */
export class KeptOn {
  readonly #options: KeptOnOptions;
  readonly #consumers = new Map<string, Consumer>();
  readonly #onTarget = (id: string) => this.#follow(id);
  readonly #onEvent = ({ type, source }: SourceEvent) => type === 'source.removed' && this.#release(source.id);

  constructor(options: KeptOnOptions) {
    this.#options = options;
    options.catalogue.on('target', this.#onTarget).on('event', this.#onEvent);
  }

  close(): void {
    this.#options.catalogue.off('target', this.#onTarget).off('event', this.#onEvent);
    for (const id of this.#consumers.keys()) this.#release(id);
  }

  #follow(id: string): void {
    const { catalogue, hub, log, onKept } = this.#options;
    const source = catalogue.find(id);
    if (!source?.keepOn) this.#release(id);
    if (!source?.keepOn || !source.online || this.#consumers.has(id)) return;
    try {
      this.#consumers.set(id, hub.openConsumer([id]));
      if (source.mode) onKept();
    } catch (error) {
      // A source that cannot be captured now is tried again at its next change.
      logUnlessRefusal(log, error);
    }
  }

  #release(id: string): void {
    this.#consumers.get(id)?.close();
    this.#consumers.delete(id);
  }
}
