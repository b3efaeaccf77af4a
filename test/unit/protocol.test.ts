import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { Connection } from '../../server/pipewire/connection.ts';
import { decodeFields, encodeFields } from '../../server/pipewire/fields.ts';
import { encodeMessage, MessageDecoder } from '../../server/pipewire/framing.ts';
import { Graph } from '../../server/pipewire/graph.ts';
import { INTERFACES } from '../../server/pipewire/interfaces.ts';
import { CHOICE_KINDS, ProtocolError, pod } from '../../server/pipewire/pod.ts';
import { decodePod } from '../../server/pipewire/pod-decode.ts';
import { encodePod, words } from '../../server/pipewire/pod-encode.ts';
import { hostSocketPaths } from '../../server/pipewire/socket.ts';

fc.configureGlobal({ seed: 1, numRuns: 300 });

const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const long = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
const record = (shape) => fc.record(shape, { noNullPrototype: true });
const of = (type, values) => values.map((value) => pod(type, value));
const FIXED_SIZE = [
  of('Bool', fc.boolean()),
  of('Id', word),
  of('Int', fc.integer()),
  of('Long', long),
  of('Fd', long),
  of('Float', fc.float()),
  of('Double', fc.double()),
  of('Rectangle', record({ width: word, height: word })),
  of('Fraction', record({ num: word, denom: word })),
];
const items = fc.oneof(...FIXED_SIZE.map((kind) => fc.array(kind, { maxLength: 4 })));
const { anyPod } = fc.letrec((tie) => {
  const few = (item) => fc.array(item, { maxLength: 3 });
  const value = tie('anyPod');
  return {
    anyPod: fc.oneof(
      { maxDepth: 4 },
      of('None', fc.constant(null)),
      fc.oneof(...FIXED_SIZE),
      of('String', fc.string({ unit: 'grapheme' })),
      ...['Bytes', 'Bitmap', 'Pointer'].map((type) => of(type, fc.uint8Array())),
      of('Unknown', record({ typeId: fc.integer({ min: 20 }), body: fc.uint8Array() })),
      of('Array', items),
      of('Choice', record({ kind: fc.constantFrom(...CHOICE_KINDS), flags: word, values: items })),
      of('Struct', few(value)),
      of('Object', record({ objectType: word, id: word, properties: few(record({ key: word, flags: word, value })) })),
      of('Sequence', record({ unit: word, controls: few(record({ offset: word, controlType: word, value })) })),
    ),
  };
});

describe('POD', () => {
  test('has the documented layout', () => {
    const bytes = encodePod(pod('Struct', [pod('Int', -2), pod('String', 'abc')]));
    expect(bytes).toEqual(words(32, 14, 4, 4, 0xfffffffe, 0, 4, 8, 0x636261, 0));
  });

  test('survives a round trip', () => {
    fc.assert(fc.property(anyPod, (value) => void expect(decodePod(encodePod(value))).toEqual(value)));
  });

  test('that is damaged anywhere decodes or is a ProtocolError', () => {
    const damage = (value, at, byte) => {
      const bytes = encodePod(value);
      bytes[at % bytes.length] = byte;
      try {
        return 'type' in decodePod(bytes);
      } catch (error) {
        return error instanceof ProtocolError;
      }
    };
    fc.assert(fc.property(anyPod, fc.nat(), fc.nat(255), damage), { numRuns: 2000 });
  });

  test('that is nested too deeply is refused', () => {
    const deep = Array.from({ length: 40 }).reduce((inner) => pod('Struct', [inner]), pod('None', null));
    expect(() => decodePod(encodePod(deep))).toThrow('nested more than 32 deep');
  });
});

test('messages split at any points come out whole, with their footers', () => {
  const generation = fc.option(long, { nil: undefined });
  const message = record({
    id: word,
    opcode: fc.nat(255),
    seq: word,
    fields: fc.array(anyPod, { maxLength: 3 }),
    generation,
  });
  const check = (messages, size) => {
    const [bytes, decoder, seen] = [Buffer.concat(messages.map(encodeMessage)), new MessageDecoder(), []];
    for (let at = 0; at < bytes.length; at += size) seen.push(...decoder.push(bytes.subarray(at, at + size)));
    expect(seen).toEqual(messages);
  };
  fc.assert(fc.property(fc.array(message, { maxLength: 4 }), fc.integer({ min: 1, max: 99 }), check));
});

describe('a connection to a scripted daemon', () => {
  const { Core, Registry, Port } = INTERFACES;

  function connect() {
    const [sent, decoder] = [[], new MessageDecoder()];
    const socket = new Duplex({
      read() {},
      write(chunk, _, done) {
        sent.push(...decoder.push(chunk));
        done();
      },
    });
    const connection = new Connection(socket, {}, pino({ level: 'silent' }));
    const emit = (id, [opcode, fields], values, extra) => {
      socket.push(
        encodeMessage({ id, opcode, seq: 0, fields: [...encodeFields(fields, values), pod('Int', 9)], ...extra }),
      );
      return nextTurn();
    };
    return { connection, sent, emit };
  }

  test('answers a ping, and echoes the generation once', async () => {
    const { sent, emit } = connect();
    await emit(0, Core.events.ping, { id: 3, seq: 7 }, { generation: 42n });
    await emit(0, Core.events.ping, { id: 3, seq: 8 });
    const [first, second] = sent.slice(-2);
    expect([first.opcode, decodeFields(Core.methods.pong[1], first.fields)]).toEqual([3, { id: 3, seq: 7 }]);
    expect([first.generation, second.generation]).toEqual([42n, undefined]);
  });

  test('uses a proxy id again only after RemoveId, and mutes the old proxy', async () => {
    const { connection, sent, emit } = connect();
    const [old, next] = [1, 2].map(() => connection.createProxy(Port, {}));
    await emit(0, Core.events.removeId, { id: old.id });
    expect([old, next, ...[1, 2].map(() => connection.createProxy(Port, {}))].map(({ id }) => id)).toEqual([
      2, 3, 2, 4,
    ]);
    old.call('enumParams', { seq: 0, id: 0, index: 0, count: 0 });
    expect(sent.filter(({ id }) => id === 2)).toEqual([]);
  });

  test('merges partial info, and ignores what it does not know', async () => {
    const { connection, emit } = connect();
    const graph = new Graph(connection);
    const global = {
      id: 50,
      permissions: 0,
      type: 'PipeWire:Interface:Port',
      version: 3,
      props: { 'object.serial': '77' },
    };
    await emit(2, Registry.events.global, global);
    await emit(3, Port.events.info, { id: 50, direction: 1, changeMask: 3, props: { a: 'b' }, params: [[3, 2]] });
    await emit(3, [99, {}], {});
    await emit(3, Port.events.info, { id: 50, direction: 1, changeMask: 2, props: {}, params: [[3, 3]] });
    expect(graph.get('Port', 50)).toMatchObject({ serial: 77, info: { props: { a: 'b' }, params: [[3, 3]] } });
    await emit(2, Registry.events.globalRemove, { id: 50 });
    expect(graph.all('Port')).toEqual([]);
  });

  test('ends, with the cause, on a malformed message', async () => {
    const { connection, emit } = connect();
    const pending = expect(connection.sync()).rejects.toThrow('expected a POD of type Int, got String');
    await emit(0, Core.events.done, { id: 0, seq: 0 }, { fields: [pod('String', 'x')] });
    await pending;
  });
});

test.each([
  [{ XDG_RUNTIME_DIR: '/x' }, ['/x/pipewire-0-manager', '/x/pipewire-0']],
  [{ XDG_RUNTIME_DIR: '/x', PIPEWIRE_RUNTIME_DIR: '/p', PIPEWIRE_REMOTE: 'other' }, ['/p/other']],
  [{ XDG_RUNTIME_DIR: '/x', PIPEWIRE_REMOTE: '[ "a", b ]' }, ['/x/a', '/x/b']],
  [{ PIPEWIRE_REMOTE: '/abs/socket' }, ['/abs/socket']],
])('the socket for %j is looked for at %j first', (env, paths) => {
  expect(hostSocketPaths(env).slice(0, paths.length)).toEqual(paths);
});
