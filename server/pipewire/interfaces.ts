// The native protocol's messages as one table. Types, encoding and decoding all follow from it.
import {
  dict,
  type Fields,
  fd,
  id,
  idList,
  int,
  mask,
  nullableString,
  optionalPod,
  paramList,
  permissionList,
  signedId,
  string,
  uint,
} from './fields.ts';

export type Messages = Readonly<Record<string, readonly [opcode: number, fields: Fields]>>;

export interface Interface {
  readonly methods: Messages;
  readonly events: Messages;
  /** An info event is partial. Each field here counts only when its bit is set in `changeMask`. */
  readonly changeBits?: Readonly<Record<string, number>>;
}

export const TYPE_PREFIX = 'PipeWire:Interface:';
/** The version of every interface below but Core. */
export const INTERFACE_VERSION = 3;
/** From version 4 on, a daemon that knows BoundProps sends it in place of BoundId. */
export const CORE_VERSION = 4;

const subscribeParams = [1, { ids: idList }] as const;
const enumParams = [2, { seq: int, id, index: uint, count: uint, filter: optionalPod }] as const;
const setParam = [3, { id, flags: uint, param: optionalPod }] as const;
const param = [1, { seq: int, id, index: uint, next: uint, param: optionalPod }] as const;
const failure = { id: uint, seq: int, result: int, message: string };
const property = { subject: uint, key: nullableString, type: nullableString, value: nullableString };

export const INTERFACES = {
  Core: {
    methods: {
      hello: [1, { version: int }],
      sync: [2, { id: uint, seq: int }],
      pong: [3, { id: uint, seq: int }],
      error: [4, failure],
      getRegistry: [5, { version: int, newId: uint }],
      createObject: [6, { factory: string, type: string, version: int, props: dict, newId: uint }],
      destroy: [7, { id: uint }],
    },
    events: {
      info: [
        0,
        {
          id: uint,
          cookie: int,
          userName: string,
          hostName: string,
          version: string,
          name: string,
          changeMask: mask,
          props: dict,
        },
      ],
      done: [1, { id: uint, seq: int }],
      ping: [2, { id: uint, seq: int }],
      error: [3, failure],
      removeId: [4, { id: uint }],
      boundId: [5, { id: uint, globalId: uint }],
      addMem: [6, { id: uint, type: id, fd, flags: uint }],
      removeMem: [7, { id: uint }],
      boundProps: [8, { id: uint, globalId: uint, props: dict }],
    },
    changeBits: { props: 1 },
  },
  Registry: {
    methods: {
      bind: [1, { id: uint, type: string, version: int, newId: uint }],
      destroy: [2, { id: uint }],
    },
    events: {
      global: [0, { id: uint, permissions: uint, type: string, version: int, props: dict }],
      globalRemove: [1, { id: uint }],
    },
  },
  Client: {
    methods: {
      error: [1, { id: uint, result: int, message: string }],
      updateProperties: [2, { props: dict }],
      getPermissions: [3, { index: uint, count: uint }],
      updatePermissions: [4, { permissions: { ...permissionList, isInline: true } }],
    },
    events: {
      info: [0, { id: uint, changeMask: mask, props: dict }],
      permissions: [1, { index: uint, permissions: permissionList }],
    },
    changeBits: { props: 1 },
  },
  Module: {
    methods: {},
    events: {
      info: [0, { id: uint, name: string, filename: string, args: nullableString, changeMask: mask, props: dict }],
    },
    changeBits: { props: 1 },
  },
  Factory: {
    methods: {},
    events: { info: [0, { id: uint, name: string, type: string, version: int, changeMask: mask, props: dict }] },
    changeBits: { props: 1 },
  },
  Device: {
    methods: { subscribeParams, enumParams, setParam },
    events: { info: [0, { id: uint, changeMask: mask, props: dict, params: paramList }], param },
    changeBits: { props: 1, params: 2 },
  },
  Node: {
    methods: { subscribeParams, enumParams, setParam, sendCommand: [4, { command: optionalPod }] },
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
          state: signedId,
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
    methods: { subscribeParams, enumParams },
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
  Metadata: {
    methods: { setProperty: [1, property], clear: [2, { nothing: optionalPod }] },
    events: { property: [0, property] },
  },
  Profiler: {
    methods: {},
    events: { profile: [0, { samples: optionalPod }] },
  },
} as const satisfies Record<string, Interface>;

export type InterfaceName = keyof typeof INTERFACES;
export type Described<Name extends InterfaceName> = (typeof INTERFACES)[Name];
