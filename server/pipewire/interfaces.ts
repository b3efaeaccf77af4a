// The native protocol's messages as one table. Types, encoding and decoding all follow from it.
import { dict, type Fields, id, int, mask, optionalPod, paramList, string, uint } from './fields.ts';

export type Messages = Readonly<Record<string, readonly [opcode: number, fields: Fields]>>;

export interface Interface {
  readonly methods: Messages;
  readonly events: Messages;
  /** Info events are partial: these fields count only when their bit is set in `changeMask`. */
  readonly changeBits?: Readonly<Record<string, number>>;
}

/** The version of every interface below. */
export const INTERFACE_VERSION = 3;

const enumParams = [2, { seq: int, id, index: uint, count: uint, filter: optionalPod }] as const;
const param = [1, { seq: int, id, index: uint, next: uint, param: optionalPod }] as const;

export const INTERFACES = {
  Core: {
    methods: {
      hello: [1, { version: int }],
      sync: [2, { id: uint, seq: int }],
      pong: [3, { id: uint, seq: int }],
      getRegistry: [5, { version: int, newId: uint }],
    },
    events: {
      info: [0, { id: uint, cookie: uint, userName: string, hostName: string, version: string, name: string }],
      done: [1, { id: uint, seq: int }],
      ping: [2, { id: uint, seq: int }],
      error: [3, { id: uint, seq: int, result: int, message: string }],
      removeId: [4, { id: uint }],
    },
  },
  Client: {
    methods: { updateProperties: [2, { props: dict }] },
    events: {},
  },
  Registry: {
    methods: { bind: [1, { id: uint, type: string, version: int, newId: uint }] },
    events: {
      global: [0, { id: uint, permissions: uint, type: string, version: int, props: dict }],
      globalRemove: [1, { id: uint }],
    },
  },
  Device: {
    methods: { enumParams },
    events: { info: [0, { id: uint, changeMask: mask, props: dict, params: paramList }], param },
    changeBits: { props: 1, params: 2 },
  },
  Node: {
    methods: { enumParams },
    events: {
      info: [
        0,
        {
          id: uint,
          maxInputPorts: uint,
          maxOutputPorts: uint,
          changeMask: mask,
          inputPorts: uint,
          outputPorts: uint,
          state: id,
          error: string,
          props: dict,
          params: paramList,
        },
      ],
      param,
    },
    changeBits: { inputPorts: 1, outputPorts: 2, state: 4, error: 4, props: 8, params: 16 },
  },
  Port: {
    methods: { enumParams },
    events: { info: [0, { id: uint, direction: int, changeMask: mask, props: dict, params: paramList }], param },
    changeBits: { props: 1, params: 2 },
  },
  Link: {
    methods: {},
    events: {
      info: [
        0,
        {
          id: uint,
          outputNode: uint,
          outputPort: uint,
          inputNode: uint,
          inputPort: uint,
          changeMask: mask,
          state: int,
          error: string,
          format: optionalPod,
          props: dict,
        },
      ],
    },
    changeBits: { state: 1, error: 1, format: 2, props: 4 },
  },
} as const satisfies Record<string, Interface>;
