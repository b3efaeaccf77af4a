import { NO_AUDIO, type Source } from '../../shared/sources.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import { noSuchSource, type Sources } from '../sources/selection.ts';
import type { Grant } from './grant.ts';

/**
 * The catalogue as one token sees it. A source that the token may not see is left out, also as a camera's paired sound.
 * Only an admin learns which masked camera a source may be.
 */
export class VisibleSources implements Sources {
  readonly #catalogue: Catalogue;
  readonly #grant: Grant;

  constructor(catalogue: Catalogue, grant: Grant) {
    this.#catalogue = catalogue;
    this.#grant = grant;
  }

  list(): Source[] {
    return this.#catalogue.list().flatMap((source) => this.show(source) ?? []);
  }

  get(id: string): Source {
    const source = this.show(this.#catalogue.find(id));
    if (!source) throw noSuchSource(id);
    return source;
  }

  show(source: Source | undefined): Source | undefined {
    if (!source || !this.#grant.sees(source)) return undefined;
    if (this.#grant.has('admin')) return source;
    const sound = source.audio === null ? undefined : this.#catalogue.find(source.audio);
    if (sound && this.#grant.sees(sound)) return { ...source, maskedTwin: null };
    return { ...source, maskedTwin: null, audio: null, chosenAudio: source.chosenAudio && NO_AUDIO };
  }
}
