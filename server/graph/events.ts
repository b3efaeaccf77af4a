import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { RegistryEvent } from '../../shared/events.ts';
import { logUnlessRefusal } from '../base/errors.ts';
import type { PipeWireClient } from '../pipewire/client.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import { type GraphObject, type InfoOf, isComplete, type ParamType } from '../pipewire/graph.ts';
import { describe, hasParams } from './describe.ts';
import { listNow, prepareList } from './listing.ts';
import { nameIn, paramTable } from './names.ts';
import { readJson } from './params.ts';

/**
 * Turns the registry's changes into events, across restarts of the daemon. It does work only while somebody listens,
 * and ends with the client.
 */
export class RegistryEvents extends EventEmitter<{ event: [RegistryEvent] }> {
  readonly #client: PipeWireClient;
  /** The parameters that are being read, each with whether it has changed again since its read began. */
  readonly #reading = new Map<string, boolean>();

  constructor(client: PipeWireClient) {
    super();
    // Each open /events socket listens, so their number has no limit here.
    this.setMaxListeners(0);
    this.#client = client;
    const reset = () => this.#announce(() => ({ type: 'registry.reset', objects: JSON.parse(`[${this.snapshot()}]`) }));
    client.on('disconnected', reset).on('connected', (daemon) => {
      this.#follow(daemon);
      reset();
    });
  }

  /** Does the most of `snapshot`'s work, a little at a time. */
  async prepare(): Promise<void> {
    if (this.#client.daemon) await prepareList(this.#client.daemon.graph);
  }

  /** Returns every object as it is now, as the items of a JSON list. The events that follow are changes to this list. */
  snapshot(): Buffer {
    return this.#client.daemon ? listNow(this.#client.daemon.graph) : Buffer.alloc(0);
  }

  #announce(event: () => RegistryEvent): void {
    if (this.listenerCount('event') > 0) this.emit('event', event());
  }

  /** Follows one daemon's graph. An object is announced only once its info has come. */
  #follow(daemon: Daemon): void {
    const { graph } = daemon;
    const announce = (type: `registry.${'added' | 'changed' | 'removed'}`, object: GraphObject) =>
      this.#announce(() => ({ type, object: describe(graph, object) }));
    graph.on('added', (object) => isComplete(object) && announce('registry.added', object));
    graph.on('removed', (object) => isComplete(object) && announce('registry.removed', object));
    graph.on('changed', (object, before) => {
      if (this.listenerCount('event') === 0) return;
      if (object.entries) return announce('registry.changed', object);
      if (before === undefined) return announce('registry.added', object);
      const wasSame = isDeepStrictEqual(describe(graph, { ...object, info: before }), describe(graph, object));
      if (!wasSame) announce('registry.changed', object);
      if (!hasParams(object)) return;
      const flagsBefore = new Map((before as InfoOf<ParamType>).params);
      for (const [id, flags] of object.info?.params ?? []) {
        if (flags !== flagsBefore.get(id)) void this.#announceParam(daemon, object, id);
      }
    });
  }

  /**
   * Reads a changed parameter and announces it. However fast it changes, only one read is under way, and the last event
   * has the last value.
   */
  async #announceParam({ graph, log }: Daemon, object: GraphObject<ParamType>, id: number): Promise<void> {
    const key = `${object.serial} ${id}`;
    const isBeingRead = this.#reading.has(key);
    this.#reading.set(key, true);
    if (isBeingRead) return;
    while (this.#reading.get(key)) {
      this.#reading.set(key, false);
      // A Refusal means that the connection is lost, which the client reports.
      const values = await readJson(graph, object, id).catch((error) => logUnlessRefusal(log, error));
      if (!values || !graph.has(object)) break;
      this.emit('event', { type: 'registry.param', serial: object.serial, name: nameIn(paramTable(), id), values });
    }
    this.#reading.delete(key);
  }
}
