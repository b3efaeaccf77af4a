import { isAudio } from '../../shared/kinds.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import { Recorder, type RecorderOptions } from './recorder.ts';

export type RecordersOptions = Omit<RecorderOptions, 'onChange'> & { catalogue: Catalogue };

/** Holds a recorder for each listed source that has `record`, and has the catalogue show their state. */
export class Recorders {
  readonly #options: RecordersOptions;
  readonly #recorders = new Map<string, Recorder>();
  /** Recorders that are still finishing their last file. */
  readonly #closing = new Set<Promise<void>>();
  /** The sources whose state has been reported, and must be reset once they are no longer recorded. */
  #reportedIds = new Set<string>();
  #pending: NodeJS.Immediate | undefined;
  #isClosed = false;

  /** Opening a consumer changes the catalogue again, so the work is done after the event, and once for a burst. */
  readonly #onChange = () => {
    if (!this.#isClosed) this.#pending ??= setImmediate(() => this.#follow());
  };
  readonly #onSource = (id: string) => {
    const isRecorded = [...this.#recorders.values()].some(({ source, sound }) => [source.id, sound?.id].includes(id));
    const isAwaited = this.#recorders.size > 0 && isAudio(this.#options.catalogue.find(id)?.kind ?? 'camera');
    if (isRecorded || isAwaited || this.#options.catalogue.find(id)?.record) this.#onChange();
  };
  readonly #onEvent = ({ type, source }: { type: string; source: { id: string } }) =>
    type === 'source.removed' && this.#onSource(source.id);

  constructor(options: RecordersOptions) {
    this.#options = options;
    options.catalogue.on('target', this.#onSource).on('event', this.#onEvent);
  }

  /** Resolves once all that was captured of the source before this call is in finished files. */
  async finishFileOf(id: string): Promise<void> {
    if (this.#pending) this.#follow();
    await Promise.all([this.#recorders.get(id)?.finishFile(), ...this.#closing]);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearImmediate(this.#pending);
    this.#pending = undefined;
    this.#options.catalogue.off('target', this.#onSource).off('event', this.#onEvent);
    for (const recorder of this.#recorders.values()) this.#release(recorder);
    await Promise.all(this.#closing);
  }

  #follow(): void {
    clearImmediate(this.#pending);
    this.#pending = undefined;
    const { catalogue } = this.#options;
    for (const recorder of this.#recorders.values()) {
      const source = catalogue.find(recorder.source.id);
      if (!source?.record || source.kind !== recorder.source.kind) this.#release(recorder);
    }
    for (const source of catalogue.list().filter(({ record }) => record)) {
      const { id, kind, audio } = source;
      const recorder =
        this.#recorders.get(id) ?? new Recorder({ id, kind }, { ...this.#options, onChange: this.#onChange });
      this.#recorders.set(id, recorder);
      const sound = audio === null ? undefined : catalogue.find(audio);
      recorder.follow(source, sound && isAudio(sound.kind) ? sound : undefined);
    }
    this.#report();
  }

  #report(): void {
    const active = [...this.#recorders.values()].filter(({ isRecording }) => isRecording);
    const activeIds = active.flatMap(({ source, sound }) => (sound ? [source.id, sound.id] : source.id));
    const ids = new Set([...this.#recorders.keys(), ...activeIds]);
    for (const id of new Set([...this.#reportedIds, ...ids])) {
      const cause = this.#recorders.get(id)?.error;
      const recordingError = cause ? `it cannot be recorded: ${cause}` : null;
      this.#options.catalogue.report(id, { recording: activeIds.includes(id), recordingError });
    }
    this.#reportedIds = ids;
  }

  #release(recorder: Recorder): void {
    this.#recorders.delete(recorder.source.id);
    const closing = recorder.close().finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
  }
}
