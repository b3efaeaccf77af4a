import type { Logger } from 'pino';
import { logUnlessRefusal } from '../base/errors.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { type RenditionSpec, renditionKey } from '../codecs/rendition-spec.ts';
import type { Consumer } from '../hub/consumer.ts';
import type { MediaHub } from '../hub/hub.ts';

/** Takes one track of a recording from the hub. Its source and its rendition can change. It owns its consumer. */
export class Tap {
  readonly #hub: Pick<MediaHub, 'openConsumer'>;
  readonly #log: Logger;
  readonly #onFrame: (frame: MediaFrame) => void;
  #key: string | undefined;
  #open: { consumer: Consumer; requestKeyframe(): void } | undefined;

  constructor(hub: Pick<MediaHub, 'openConsumer'>, log: Logger, onFrame: (frame: MediaFrame) => void) {
    this.#hub = hub;
    this.#log = log;
    this.#onFrame = onFrame;
  }

  /** Without a source, it takes nothing. A source that cannot be captured now is tried again at the next call. */
  follow(sourceId: string | undefined, spec: RenditionSpec): void {
    const key = sourceId && `${sourceId} ${renditionKey(spec)}`;
    if (key === this.#key) return;
    this.close();
    if (sourceId === undefined) return;
    try {
      const consumer = this.#hub.openConsumer([sourceId]);
      const { requestKeyframe } = consumer.tap(sourceId, spec, this.#onFrame);
      this.#open = { consumer, requestKeyframe };
      this.#key = key;
    } catch (error) {
      logUnlessRefusal(this.#log, error);
    }
  }

  requestKeyframe(): void {
    this.#open?.requestKeyframe();
  }

  close(): void {
    this.#open?.consumer.close();
    this.#open = undefined;
    this.#key = undefined;
  }
}
