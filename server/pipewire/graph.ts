import { EventEmitter } from 'node:events';
import type { Connection, Proxy as RemoteProxy } from './connection.ts';
import type { Properties, ValuesOf } from './fields.ts';
import { INTERFACE_VERSION, INTERFACES, type Interface } from './interfaces.ts';
import type { Pod } from './pod.ts';

const TYPE_PREFIX = 'PipeWire:Interface:';
const MAX_PARAM_VALUES = 4096;
/** The types whose info the mirror follows. */
const BOUND_TYPES = ['Device', 'Node', 'Port', 'Link'] as const;
type BoundType = (typeof BOUND_TYPES)[number];
type InfoOf<Type extends BoundType> = ValuesOf<(typeof INTERFACES)[Type]['events']['info'][1]>;

export interface GraphObject<Type extends string = string> {
  /** Reused for other objects once this one is gone. */
  readonly id: number;
  /** Never reused in one daemon's life. */
  readonly serial: number;
  /** Without its `PipeWire:Interface:`. */
  readonly type: Type;
  /** The few that the registry announces; `info.props` has them all. */
  readonly props: Properties;
  /** Follows the announcement by one round trip. */
  info?: Type extends BoundType ? InfoOf<Type> : unknown;
}

export const isA = <Type extends string>(object: GraphObject | undefined, type: Type): object is GraphObject<Type> =>
  object?.type === type;

type Change = [object: GraphObject];
type Global = ValuesOf<(typeof INTERFACES.Registry.events.global)[1]>;

function mergeInfo({ changeBits = {} }: Interface, known: unknown, update: { changeMask: number }): object {
  const changed = Object.entries(update).filter(([name]) => !changeBits[name] || changeBits[name] & update.changeMask);
  return { ...update, ...(known as object | undefined), ...Object.fromEntries(changed) };
}

/** A live mirror of one daemon's registry. It lasts as long as its connection. */
export class Graph extends EventEmitter<{ added: Change; changed: Change; removed: Change }> {
  readonly #connection: Connection;
  readonly #registry: RemoteProxy<typeof INTERFACES.Registry>;
  readonly #objects = new Map<number, GraphObject>();
  readonly #proxies = new WeakMap<GraphObject, RemoteProxy<Interface>>();
  readonly #enumerations = new Map<number, Pod[]>();
  #lastEnumeration = 0;

  constructor(connection: Connection) {
    super();
    this.setMaxListeners(0); // one per running capture
    this.#connection = connection;
    this.#registry = connection.createProxy(INTERFACES.Registry, {
      global: (global) => this.#add(global),
      globalRemove: ({ id }) => this.#remove(id),
    });
    connection.core.call('getRegistry', { version: INTERFACE_VERSION, newId: this.#registry.id });
  }

  /** Resolves once every object that exists now is here with its info. */
  async settled(): Promise<void> {
    await this.#connection.sync(); // brings the globals, each of which we bind
    await this.#connection.sync(); // brings their info
  }

  /** `id` may come straight from a property such as `node.id`. */
  get<Type extends string>(type: Type, id: number | string | undefined): GraphObject<Type> | undefined {
    const object = this.#objects.get(Number(id));
    return isA(object, type) ? object : undefined;
  }

  /** Oldest first. */
  all<Type extends string>(type: Type): GraphObject<Type>[] {
    const objects = [...this.#objects.values()].filter((object) => isA(object, type));
    return objects.sort((a, b) => a.serial - b.serial);
  }

  /** Every value of one parameter of a device, node or port. Empty if the object has gone. */
  async params(object: GraphObject, paramId: number): Promise<Pod[]> {
    this.#lastEnumeration = (this.#lastEnumeration % 0x3fffffff) + 1;
    const seq = this.#lastEnumeration;
    const values: Pod[] = [];
    this.#enumerations.set(seq, values);
    try {
      this.#proxies.get(object)?.call('enumParams', { seq, id: paramId, index: 0, count: MAX_PARAM_VALUES });
      await this.#connection.sync();
      return values;
    } finally {
      this.#enumerations.delete(seq);
    }
  }

  #add({ id, type: fullType, props }: Global): void {
    const type = fullType.replace(TYPE_PREFIX, '');
    const object: GraphObject = { id, serial: Number(props['object.serial']), type, props };
    this.#objects.set(id, object);
    const boundType = BOUND_TYPES.find((candidate) => candidate === type);
    if (boundType) this.#bind(object, INTERFACES[boundType]);
    this.emit('added', object);
  }

  #bind(object: GraphObject, description: Interface): void {
    const proxy = this.#connection.createProxy(description, {
      info: (update) => {
        object.info = mergeInfo(description, object.info, update as InfoOf<BoundType>);
        if (this.#objects.get(object.id) === object) this.emit('changed', object);
      },
      param: (event) => {
        const { seq, param } = event as ValuesOf<(typeof INTERFACES.Port.events.param)[1]>;
        if (param) this.#enumerations.get(seq)?.push(param);
      },
    });
    this.#proxies.set(object, proxy);
    const type = TYPE_PREFIX + object.type;
    this.#registry.call('bind', { id: object.id, type, version: INTERFACE_VERSION, newId: proxy.id });
  }

  #remove(id: number): void {
    const object = this.#objects.get(id);
    if (!object) return;
    this.#objects.delete(id);
    this.emit('removed', object);
  }
}
