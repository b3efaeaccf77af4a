import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { Budget } from '../../../server/base/budget.ts';
import { SendBudget } from '../../../server/base/send-budget.ts';
import { Pacer } from '../../../server/http/middleware/pacing.ts';
import { SendQueue } from '../../../server/outputs/tcp/send-queue.ts';

afterEach(() => vi.restoreAllMocks());

const log = { warn() {} };
const used = () => Budget.all.get('send_queue_bytes').used();

/** A client that takes one piece each time that it is told to. */
function openClient(budget) {
  const client = { pieces: [], unread: [], isDropped: false };
  const write = (piece, { isLast }, onWritten) => client.unread.push({ piece, isLast, onWritten });
  client.queue = new SendQueue(budget, write, () => {
    client.isDropped = true;
  });
  client.take = () => {
    const { piece, isLast, onWritten } = client.unread.shift();
    client.pieces.push(Buffer.from(piece), ...(isLast ? [Buffer.from('|')] : []));
    onWritten();
  };
  return client;
}

test('a shared frame counts once, and the longest stalled goes before a slow reader that began earlier', async () => {
  let nowMs = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => nowMs++);
  const budget = new SendBudget(2_500_000, log);
  const [slow, stalled, twin, late] = Array.from({ length: 4 }, () => openClient(budget));
  const [first, second, third] = Array.from({ length: 3 }, () => new Uint8Array(1_000_000));
  slow.queue.write([first]);
  for (const { queue } of [stalled, twin]) queue.write([second]);
  expect(used()).toBe(2_000_000);
  slow.take();
  late.queue.write([third]);
  await nextTurn();
  expect([[slow, stalled, twin, late].map(({ isDropped }) => isDropped), used()]).toEqual([
    [false, true, true, false],
    2_000_000,
  ]);
  expect(
    stalled.unread.map(({ piece }) => piece.buffer.byteLength),
    'what its socket keeps',
  ).toEqual([256 * 1024]);
});

test('messages of any sizes come out whole and in order, and leave nothing held', () => {
  const sizes = fc.array(fc.constantFrom(0, 16, 200_000, 262_144, 262_145, 600_000), { minLength: 1, maxLength: 3 });
  const property = fc.property(fc.array(sizes, { maxLength: 4 }), (messages) => {
    const client = openClient(new SendBudget(1e9, log));
    let fill = 0;
    const sent = messages.map((lengths) => lengths.map((length) => Buffer.alloc(length, `${fill++}abcdef`)));
    for (const parts of sent) client.queue.write(parts);
    while (client.unread.length > 0) client.take();
    const expected = Buffer.concat(sent.flatMap((parts) => [...parts, Buffer.from('|')]));
    expect([Buffer.concat(client.pieces).equals(expected), used(), client.queue.bytes]).toEqual([true, 0, 0]);
  });
  fc.assert(property, { seed: 3, numRuns: 40 });
});

test("a flood of slow requests lets other work run, and another token's request go next", async () => {
  let nowMs = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  const [pacer, order] = [new Pacer(), []];
  const request = (holder) =>
    pacer.turn(holder).then(() => {
      order.push(holder);
      nowMs += 5;
    });
  const all = [...'aaab'].map(request);
  while (order.join('').replaceAll('.', '').length < 4) await nextTurn().then(() => order.push('.'));
  await Promise.all(all);
  expect(order.join('')).toMatch(/^\.*a\.+b\.+a\.+a\.*$/);
});
