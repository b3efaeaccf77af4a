import type { MediaFrame } from '../../codecs/frame.ts';
import { renditionKey } from '../../codecs/rendition-spec.ts';
import type { Counters } from '../counters.ts';
import type { StillWish } from '../messages.ts';
import type { RenditionFaults } from '../rendition-faults.ts';
import type { Frame } from './input.ts';
import { Rendition } from './rendition.ts';

/** The scalers and encoders of this many specifications are kept, for readers that come again. */
const MAX_KEPT = 8;

/** Converts single pictures on request. It does no work between requests. */
export class StillMaker {
  readonly #counters: Counters;
  readonly #faults: RenditionFaults;
  /** The one that was used longest ago comes first. */
  readonly #renditions = new Map<string, Rendition>();

  constructor(counters: Counters, faults: RenditionFaults) {
    this.#counters = counters;
    this.#faults = faults;
  }

  /** Returns undefined if the frame cannot be decoded, or its encoder fails. */
  make(spec: StillWish['spec'], source: Frame): MediaFrame | undefined {
    const rendition = this.#renditionFor(spec);
    const render = () => rendition.render(source, (full) => rendition.isHalfEnough(full));
    const [frame] = this.#faults.attempt(spec, render, () => rendition.close());
    // A rendition gives a picture a later time when it repeats it. A still always has its capture time.
    return frame && { ...frame, timeUs: source.timeUs };
  }

  close(): void {
    for (const rendition of this.#renditions.values()) rendition.close();
  }

  #renditionFor(spec: StillWish['spec']): Rendition {
    const key = renditionKey(spec);
    const settings = { encoder: 'software', bitrate: undefined } as const;
    const rendition = this.#renditions.get(key) ?? new Rendition(spec, settings, () => {}, this.#counters);
    this.#renditions.delete(key);
    this.#renditions.set(key, rendition);
    const [oldest] = this.#renditions.values();
    if (oldest && this.#renditions.size > MAX_KEPT) {
      oldest.close();
      this.#faults.forget(oldest.spec);
      this.#renditions.delete(oldest.key);
    }
    return rendition;
  }
}
