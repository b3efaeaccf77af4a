import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Control, ControlChanges } from '../../shared/controls.ts';
import type { Json } from '../../shared/schema.ts';
import { mayMoveScene } from '../access/mask-rules.ts';
import type { Clock, Timer } from '../base/clock.ts';
import { logUnlessRefusal, messageOf } from '../base/errors.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import type { SourceNode } from '../sources/discovery.ts';
import type { KeptControls, Preferences } from '../sources/preferences.ts';
import { changeControls, isAutomaticMode, noSuchControl, readControls } from './controls.ts';

/**
 * A node that has arrived is checked after each of these pauses. Its controls can appear late, or be overwritten by the
 * session manager.
 */
const RESTORE_AFTER_MS = [0, 500, 1500];

/**
 * Whether a control is an action, such as `pan-relative`. That moves the camera each time that it is set, so it has no
 * value to keep.
 */
export const isAction = (name: string): boolean => /\b(relative|reset)\b/i.test(name);

export interface KeeperOptions {
  catalogue: Catalogue;
  preferences: Preferences;
  clock: Clock;
  log: Logger;
}

interface Restoration {
  readonly id: string;
  /** The controls to restore. One is taken out when a request sets it, so that the newer value stands. */
  readonly names: Set<string>;
  timer?: Timer;
}

type Kept = KeptControls[string];

const automaticFirst = (a: string, b: string) => Number(isAutomaticMode(b)) - Number(isAutomaticMode(a));

/** Keeps the controls that were set through the API, and sets them again whenever their source arrives. */
export class ControlKeeper {
  readonly #options: KeeperOptions;
  readonly #restorations = new Set<Restoration>();
  /** For each source, the kept controls that move its scene and are still to be set. Its masks wait for those. */
  readonly #unrestored = new Map<string, string[]>();
  readonly #onArrived = (id: string, node: SourceNode) => {
    const names = new Set(this.keptNames(id).sort(automaticFirst));
    this.#await(id, [...names].filter(mayMoveScene));
    if (names.size > 0) this.#schedule({ id, names }, node, 0);
  };

  constructor(options: KeeperOptions) {
    this.#options = options;
    options.catalogue.on('arrived', this.#onArrived);
  }

  keptNames(id: string): string[] {
    return [...this.#keptOf(id).keys()];
  }

  async read(id: string): Promise<Control[]> {
    const controls = await readControls(this.#options.catalogue.nodes(id)[0]);
    const kept = this.#keptOf(id);
    return controls.map((control) => ({ ...control, kept: kept.has(control.name) }));
  }

  /**
   * Sets controls and keeps their values. A control that is set to null goes back to its default, and is no longer
   * kept.
   */
  async change(id: string, changes: ControlChanges): Promise<void> {
    const { catalogue, preferences } = this.#options;
    const controls = await this.read(id);
    const before = this.#keptOf(id);
    const wishes = Object.entries(changes).map(([name, value]) => {
      const control = controls.find((each) => each.name === name);
      if (!control)
        throw noSuchControl(
          name,
          controls.map((each) => each.name),
        );
      // Some nodes give their current value as the default, so the first one seen is kept.
      return { name, value, default: before.get(name)?.default ?? control.default };
    });
    if (wishes.length === 0) return;
    for (const restoration of this.#restorations) {
      if (restoration.id === id) for (const { name } of wishes) restoration.names.delete(name);
    }
    const values = Object.fromEntries(wishes.map((wish) => [wish.name, wish.value ?? wish.default]));
    await changeControls(catalogue.nodes(id), values);
    this.#noteSet(id, Object.keys(values));

    await preferences.keepControls(id, (stored) => {
      const kept = new Map(Object.entries(stored));
      for (const { name, ...values } of wishes) {
        if (values.value === null || isAction(name)) kept.delete(name);
        // The cast holds because `changeControls` has refused any other type.
        else kept.set(name, values as Kept);
      }
      return Object.fromEntries(kept);
    });
  }

  /** Forgets every kept control, and sets it to its default if the source is online. */
  async reset(id: string): Promise<void> {
    const { catalogue, preferences } = this.#options;
    const kept = this.#keptOf(id);
    await preferences.keepControls(id, () => ({}));
    for (const restoration of this.#restorations) if (restoration.id === id) this.#end(restoration);
    this.#await(id, []);
    if (!catalogue.get(id).online) return;
    // Manual values are reset first, because a camera refuses them once their mode is automatic again.
    for (const [name, control] of [...kept].sort(([a], [b]) => automaticFirst(b, a))) {
      await this.#trySetting(id, catalogue.nodes(id), name, control.default);
    }
  }

  close(): void {
    this.#options.catalogue.off('arrived', this.#onArrived);
    for (const restoration of this.#restorations) this.#end(restoration);
  }

  #keptOf(id: string): Map<string, Kept> {
    return new Map(Object.entries(this.#options.preferences.controlsOf(id)));
  }

  #await(id: string, names: string[]): void {
    if (names.length > 0) this.#unrestored.set(id, names);
    else this.#unrestored.delete(id);
    this.#options.catalogue.awaitControls(id, names);
  }

  #noteSet(id: string, names: string[]): void {
    const left = this.#unrestored.get(id)?.filter((name) => !names.includes(name));
    if (left) this.#await(id, left);
  }

  #end(restoration: Restoration): void {
    restoration.timer?.close();
    restoration.names.clear();
    this.#restorations.delete(restoration);
  }

  #schedule(restoration: Restoration, node: SourceNode, round: number): void {
    const delayMs = RESTORE_AFTER_MS[round];
    if (delayMs === undefined || restoration.names.size === 0) {
      this.#end(restoration);
      return;
    }
    this.#restorations.add(restoration);
    restoration.timer = this.#options.clock.after(delayMs, async () => {
      await this.#restore(restoration, node);
      this.#schedule(restoration, node, round + 1);
    });
  }

  /** Sets the controls one at a time, so that one which the device refuses does not stop the others. */
  async #restore({ id, names }: Restoration, node: SourceNode): Promise<void> {
    // A Refusal means that the node has gone again.
    const controls = (await readControls(node).catch((error) => logUnlessRefusal(this.#options.log, error))) ?? [];
    for (const name of names) {
      const control = controls.find((each) => each.name === name);
      const value = this.#keptOf(id).get(name)?.value;
      if (!control || value === undefined) continue;
      const isSet = isDeepStrictEqual(control.value, value) || (await this.#trySetting(id, [node], name, value));
      if (isSet) this.#noteSet(id, [name]);
    }
  }

  /** Resolves with whether it has worked. */
  async #trySetting(source: string, nodes: SourceNode[], name: string, value: Json): Promise<boolean> {
    try {
      await changeControls(nodes, { [name]: value });
      return true;
    } catch (error) {
      this.#options.log.info({ source, control: name, cause: messageOf(error) }, 'a kept control cannot be set');
      return false;
    }
  }
}
