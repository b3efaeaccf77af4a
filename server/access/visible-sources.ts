import { NO_AUDIO, type Source } from '../../shared/sources.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import type { MidiPorts } from '../sources/midi-ports.ts';
import { noSuchSource, type Sources } from '../sources/selection.ts';
import type { Grant } from './grant.ts';

/**
 * The catalogue as one token sees it. A source that the token may not see is left out, also as a camera's paired sound.
 * Only an admin learns which masked camera a source may be.
 */
export class VisibleSources implements Sources {
  readonly #catalogue: Catalogue;
  readonly #grant: Grant;
  readonly #purpose: 'media' | 'status';

  /** A route that gives no media also shows the sources of the scope `status`. */
  constructor(catalogue: Catalogue, grant: Grant, purpose: 'media' | 'status' = 'media') {
    this.#purpose = purpose;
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
    const grant = this.#grant;
    if (!source || !(this.#purpose === 'status' ? grant.lists(source) : grant.sees(source))) return undefined;
    if (grant.has('admin')) return source;
    const sound = source.audio === null ? undefined : this.#catalogue.find(source.audio);
    // A player would wait for a sound that it cannot get.
    if (sound && (grant.sees(source) ? grant.sees(sound) : grant.lists(sound))) return { ...source, maskedTwin: null };
    return { ...source, maskedTwin: null, audio: null, chosenAudio: source.chosenAudio && NO_AUDIO };
  }
}

/** Returns a check of whether the grant may play the source or the MIDI port that has an id. */
export const reachOf =
  (grant: Grant, { catalogue, midiPorts }: { catalogue: Catalogue; midiPorts: MidiPorts }) =>
  (id: string): boolean => {
    const source = catalogue.find(id) ?? midiPorts.find(id);
    return source !== undefined && grant.sees(source);
  };
