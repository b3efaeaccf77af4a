import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../../server/pipewire/connection.ts';
import * as kinds from '../../../server/pipewire/fields.ts';
import { encodeMessage, MessageDecoder } from '../../../server/pipewire/framing.ts';
import { Graph } from '../../../server/pipewire/graph.ts';
import { INTERFACES } from '../../../server/pipewire/interfaces.ts';
import { ProtocolError, pod } from '../../../server/pipewire/pod.ts';
import { decodePod } from '../../../server/pipewire/pod-decode.ts';
import { encodePod, words } from '../../../server/pipewire/pod-encode.ts';
import { hostSocketPaths } from '../../../server/pipewire/socket.ts';
import { wantsMessages } from '../../../server/pipewire/trace.ts';
import { anyPod, long, record, word } from '../../support/arbitrary-pods.ts';

const { decodeFields, encodeFields } = kinds;

fc.configureGlobal({ seed: 1, numRuns: 300 });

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

test('arbitrary bytes decode or are a ProtocolError', () => {
  // Small words make plausible sizes and types, so that the bytes get past the first check.
  const bytes = fc.array(fc.oneof({ arbitrary: fc.nat(40), weight: 9 }, word), { maxLength: 40, size: 'max' });
  const check = (body) => {
    const message = Buffer.from(words(0, 8 + body.length * 4, 0, 0, body.length * 4, 14, ...body));
    try {
      return [...new MessageDecoder().push(message)].length === 1;
    } catch (error) {
      return error instanceof ProtocolError;
    }
  };
  fc.assert(fc.property(bytes, check), { numRuns: 3000 });
});

test('every method and event survives the wire', () => {
  const text = fc.string({ unit: 'grapheme' });
  const pairs = fc.array(fc.tuple(word, word), { maxLength: 3 });
  const byKind = new Map([
    [kinds.int, fc.integer()],
    [kinds.uint, word],
    [kinds.id, word],
    [kinds.fd, long],
    [kinds.mask, fc.nat()],
    [kinds.string, text],
    [kinds.nullableString, fc.option(text)],
    [kinds.signedId, fc.integer()],
    [kinds.idList, fc.array(word, { minLength: 1 })],
    [kinds.optionalPod, anyPod.map((value) => (value.type === 'None' ? undefined : value))],
    [kinds.dict, fc.dictionary(text, text, { noNullPrototype: true })],
    [kinds.paramList, pairs],
    [kinds.permissionList, pairs],
  ]);
  const messages = Object.values(INTERFACES).flatMap(({ methods, events }) => [methods, events].flatMap(Object.values));
  expect(messages).toHaveLength(48);
  for (const [opcode, fields] of messages) {
    const shape = Object.entries(fields).map(([name, kind]) => [name, kind.isInline ? pairs : byKind.get(kind)]);
    const check = (values) => {
      const [heard] = new MessageDecoder().push(
        encodeMessage({ id: 1, opcode, seq: 0, fields: encodeFields(fields, values) }),
      );
      expect(decodeFields(fields, heard.fields)).toEqual(values);
    };
    fc.assert(fc.property(record(Object.fromEntries(shape)), check), { numRuns: 20 });
  }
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
    const connection = new Connection(socket, { properties: {}, log: pino({ level: 'silent' }) });
    const emit = (id, [opcode, fields], values, extra) => {
      socket.push(
        encodeMessage({ id, opcode, seq: 0, fields: [...encodeFields(fields, values), pod('Int', 9)], ...extra }),
      );
      return nextTurn();
    };
    return { connection, socket, sent, emit };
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
    const [old, next] = [1, 2].map(() => connection.createProxy('Port'));
    await emit(0, Core.events.removeId, { id: old.id });
    expect([old, next, ...[1, 2].map(() => connection.createProxy('Port'))].map(({ id }) => id)).toEqual([3, 4, 3, 5]);
    old.call('enumParams', { seq: 0, id: 0, index: 0, count: 0 });
    await nextTurn();
    expect(sent.filter(({ id }) => id === old.id)).toEqual([]);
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

  test('learns a global id from BoundId and from BoundProps, and outlasts AddMem', async () => {
    const { connection, emit } = connect();
    await emit(0, Core.events.addMem, { id: 1, type: 2, fd: 0n, flags: 0 });
    await emit(0, Core.events.removeMem, { id: 1 });
    await emit(0, Core.events.boundId, { id: 1, globalId: 31 });
    await emit(0, Core.events.boundProps, { id: 2, globalId: 32, props: {} });
    expect([connection.client.globalId, connection.registry.globalId]).toEqual([31, 32]);
  });

  test('ends when a message stays unfinished', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    const { connection, socket } = connect();
    socket.push(words(0, 64, 0, 0, 56));
    await nextTurn();
    vi.runAllTimers();
    expect((await connection.closed).message).toBe('it did not finish a message within 5 s');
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
  [{ XDG_RUNTIME_DIR: '/x', PIPEWIRE_REMOTE: '@abstract' }, ['@abstract']],
])('the socket for %j is looked for at %j first', (env, paths) => {
  expect(hostSocketPaths(env).slice(0, paths.length)).toEqual(paths);
});

test.each([
  [undefined, false],
  ['3', false],
  ['4', true],
  ['T', true],
  ['D,mod.*:E', false],
  ['2,conn.*:D', true],
  ['W,pw.stream:5', false],
  ['(:4', false],
])('PIPEWIRE_DEBUG=%s traces messages: %s', (setting, expected) => {
  expect(wantsMessages(setting)).toBe(expected);
});
