import { EventEmitter } from 'node:events';
import { Refusal } from '../base/errors.ts';
import type { Connection } from './connection.ts';
import type { Properties, ValuesOf } from './fields.ts';
import { type Described, INTERFACES, type Interface, TYPE_PREFIX } from './interfaces.ts';
import { applyChange, type Entries } from './metadata-entries.ts';
import type { Pod } from './pod.ts';
import type { RemoteObject } from './proxy.ts';

const MAX_PARAM_VALUES = 4096;
/** Asking for this many permissions gets all of them. */
const ALL_PERMISSIONS = 0x7fffffff;
/** The types of object that send an info event. */
const INFO_TYPES = ['Core', 'Client', 'Module', 'Factory', 'Device', 'Node', 'Port', 'Link'] as const;
export type InfoType = (typeof INFO_TYPES)[number];
export type InfoOf<Type extends InfoType> = ValuesOf<Described<Type>['events']['info'][1]>;
/** The types of object that have parameters. */
export type ParamType = 'Device' | 'Node' | 'Port';

export interface GraphObject<Type extends string = string> {
  /** The daemon gives this id to another object once this one is gone. */
  readonly id: number;
  /** The serial is never reused while the daemon runs. */
  readonly serial: number;
  /** The type's name without the prefix `PipeWire:Interface:`. */
  readonly type: Type;
  readonly version: number;
  /** The bits that say what the gateway may do to the object. */
  readonly permissions: number;
  /** The few properties that the registry announces. `info.props` has them all. */
  readonly props: Properties;
  /** The info comes one round trip after the announcement, and each update replaces it. */
  info?: Type extends InfoType ? InfoOf<Type> : unknown;
  /** Only a Metadata object has entries. */
  entries?: Entries;
}

export const isA = <Type extends string>(
  object: GraphObject | undefined,
  ...types: readonly Type[]
): object is GraphObject<Type> => types.some((type) => object?.type === type);

/** Whether the object has its info. That is false only for a moment after its announcement. */
export const isComplete = (object: GraphObject): boolean => object.info !== undefined || !isA(object, ...INFO_TYPES);

type Global = ValuesOf<Described<'Registry'>['events']['global'][1]>;
type BoundType = InfoType | 'Metadata';

function mergeInfo({ changeBits = {} }: Interface, known: unknown, update: { changeMask: number }): object {
  const changed = Object.entries(update).filter(([name]) => !changeBits[name] || changeBits[name] & update.changeMask);
  return { ...update, ...(known as object | undefined), ...Object.fromEntries(changed) };
}

/** A live mirror of one daemon's registry. It lasts as long as its connection. */
export class Graph extends EventEmitter<{
  added: [object: GraphObject];
  /** `before` is the info that the object had until now. */
  changed: [object: GraphObject, before: unknown];
  removed: [object: GraphObject];
}> {
  readonly connection: Connection;

  readonly #byId = new Map<number, GraphObject>();
  readonly #bySerial = new Map<number, GraphObject>();
  readonly #proxies = new WeakMap<GraphObject, unknown>();
  #lastEnumeration = 0;

  constructor(connection: Connection) {
    super();
    // Each running capture listens, so their number has no limit here.
    this.setMaxListeners(0);
    this.connection = connection;
    connection.registry.listen({ global: (global) => this.#add(global), globalRemove: ({ id }) => this.#remove(id) });
  }

  /** Resolves once every object that exists now is here with its info. */
  async settled(): Promise<void> {
    // The first round trip brings the globals, each of which we bind.
    await this.connection.sync();
    // The second brings their info.
    await this.connection.sync();
  }

  /**
   * Returns the object with that id, if it is of that type. `id` may come straight from a property such as `node.id`.
   */
  get<Type extends string>(type: Type, id: number | string | undefined): GraphObject<Type> | undefined {
    const object = this.withId(Number(id));
    return isA(object, type) ? object : undefined;
  }

  withId(id: number): GraphObject | undefined {
    return this.#byId.get(id);
  }

  withSerial(serial: number): GraphObject | undefined {
    return this.#bySerial.get(serial);
  }

  has(object: GraphObject): boolean {
    return this.#byId.get(object.id) === object;
  }

  /** Returns the objects, or those of one type, oldest first. */
  all<Type extends string = string>(type?: Type): GraphObject<Type>[] {
    const objects = [...this.#byId.values()].filter((object) => type === undefined || object.type === type);
    return objects.sort((a, b) => a.serial - b.serial) as GraphObject<Type>[];
  }

  /**
   * Throws a Refusal if the object has gone. Call it just before sending the object's id, which may by now be another
   * object's.
   */
  assertPresent(object: GraphObject): void {
    if (!this.has(object)) throw new Refusal('not-found', `object ${object.serial} is gone`);
  }

  proxyOf<Type extends BoundType>(object: GraphObject<Type>): RemoteObject<Type> {
    this.assertPresent(object);
    return this.#proxies.get(object) as RemoteObject<Type>;
  }

  /** Resolves with every value of one parameter. There are none if the object has gone. */
  async params(object: GraphObject<ParamType>, paramId: number): Promise<Pod[]> {
    if (!this.has(object)) return [];
    this.#lastEnumeration = (this.#lastEnumeration % 0x3fffffff) + 1;
    const seq = this.#lastEnumeration;
    const values: Pod[] = [];
    const proxy = this.proxyOf(object as GraphObject<'Port'>);
    const stop = proxy.listen({ param: (event) => event.seq === seq && event.param && values.push(event.param) });
    proxy.call('enumParams', { seq, id: paramId, index: 0, count: MAX_PARAM_VALUES, filter: undefined });
    await this.connection.sync().finally(stop);
    return values;
  }

  /** Resolves with the bits that say what a client may do, by the id of each object that has bits of its own. */
  async permissionsOf(client: GraphObject<'Client'>): Promise<Map<number, number>> {
    const proxy = this.proxyOf(client);
    let byId = new Map<number, number>();
    const stop = proxy.listen({
      permissions({ permissions }) {
        byId = new Map(permissions);
      },
    });
    await this.connection
      .request(() => proxy.call('getPermissions', { index: 0, count: ALL_PERMISSIONS }))
      .finally(stop);
    return byId;
  }

  /** Destroys an object. If it is a client, that disconnects it. */
  async destroy(object: GraphObject): Promise<void> {
    this.assertPresent(object);
    await this.connection.request(() => this.connection.registry.call('destroy', { id: object.id }));
  }

  #add({ id, permissions, type: fullType, version, props }: Global): void {
    this.#remove(id);
    const type = fullType.replace(TYPE_PREFIX, '');
    const object: GraphObject = { id, serial: Number(props['object.serial']), type, version, permissions, props };
    this.#byId.set(id, object);
    this.#bySerial.set(object.serial, object);
    if (isA(object, ...INFO_TYPES)) this.#followInfo(object as GraphObject<'Client'>);
    else if (isA(object, 'Metadata')) this.#followEntries(object);
    this.emit('added', object);
  }

  /** Keeps an object's info up to date. It is typed as a Client, whose info has only the fields that every type has. */
  #followInfo(object: GraphObject<'Client'>): void {
    this.#bind(object).listen({
      info: (update) => {
        const before = object.info;
        object.info = mergeInfo(INTERFACES[object.type], before, update) as InfoOf<'Client'>;
        if (this.has(object)) this.emit('changed', object, before);
      },
    });
  }

  #followEntries(object: GraphObject<'Metadata'>): void {
    const entries: Entries = new Map();
    object.entries = entries;
    this.#bind(object).listen({
      property: (change) => {
        applyChange(entries, change);
        if (this.has(object)) this.emit('changed', object, undefined);
      },
    });
  }

  #bind<Type extends BoundType>(object: GraphObject<Type>): RemoteObject<Type> {
    const proxy = this.connection.bind(object);
    this.#proxies.set(object, proxy);
    return proxy;
  }

  #remove(id: number): void {
    const object = this.#byId.get(id);
    if (!object) return;
    this.#byId.delete(id);
    this.#bySerial.delete(object.serial);
    this.emit('removed', object);
  }
}
