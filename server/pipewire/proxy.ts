import { decodeFields, encodeFields, type ValuesOf } from './fields.ts';
import type { Message } from './framing.ts';
import { type Described, INTERFACES, type Interface, type InterfaceName } from './interfaces.ts';
import type { Pod } from './pod.ts';

export type Handlers<I extends Interface> = {
  [Event in keyof I['events']]?: (values: ValuesOf<I['events'][Event][1]>) => void;
};

/** What a proxy needs of its connection. */
export interface Wire {
  send(from: { readonly id: number }, opcode: number, fields: Pod[]): void;
  trace?(direction: 'sent' | 'received', id: number, message: string, values: object): void;
}

/** A proxy, which is our end of an object in the daemon. Once the object is gone, calls do nothing. */
export class RemoteObject<Name extends InterfaceName, I extends Interface = Described<Name>> {
  readonly id: number;
  /** The object's id in the registry, once the daemon has said it. */
  globalId: number | undefined;

  readonly #name: Name;
  readonly #wire: Wire;
  readonly #listeners = new Set<Handlers<Interface>>();

  constructor(name: Name, id: number, wire: Wire) {
    this.id = id;
    this.#name = name;
    this.#wire = wire;
  }

  call<Method extends keyof I['methods'] & string>(method: Method, values: ValuesOf<I['methods'][Method][1]>): void {
    const [opcode, fields] = (INTERFACES[this.#name] as Interface as I).methods[method] as I['methods'][Method];
    this.#wire.trace?.('sent', this.id, `${this.#name}.${method}`, values);
    this.#wire.send(this, opcode, encodeFields(fields, values));
  }

  /** Calls the handlers for the object's events. Returns the function that stops that. */
  listen(handlers: Handlers<I>): () => void {
    const listener = handlers as Handlers<Interface>;
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /**
   * The connection calls this for each event. One that the table does not have is from a newer daemon, and is ignored.
   */
  receive({ opcode, fields }: Message): void {
    const { events }: Interface = INTERFACES[this.#name];
    for (const [event, [eventOpcode, eventFields]] of Object.entries(events)) {
      if (eventOpcode !== opcode) continue;
      const values = decodeFields(eventFields, fields);
      this.#wire.trace?.('received', this.id, `${this.#name}.${event}`, values);
      for (const listener of this.#listeners) listener[event]?.(values);
    }
  }
}
