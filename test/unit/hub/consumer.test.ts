// What an output gets from the hub, with a clock that the test moves and with workers that do nothing.
import { EventEmitter } from 'node:events';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { Grant } from '../../../server/access/grant.ts';
import { Sessions } from '../../../server/access/sessions.ts';
import { Refusal } from '../../../server/base/errors.ts';
import { MediaHub } from '../../../server/hub/hub.ts';
import { manualClock } from '../../support/clock.ts';
import { closeAfterTest } from '../../support/processes.ts';

const LINGER_MS = 2500;

function openHub({ maxViewers = 10 } = {}) {
  const clock = manualClock();
  const usage = {};
  const catalogue = Object.assign(new EventEmitter(), {
    target(id) {
      if (id === 'unplugged') throw new Refusal('offline', 'it is offline');
      return { nodes: [] };
    },
    report: (id, changes) => Object.assign(usage, { [id]: { ...usage[id], ...changes } }),
  });
  const sessions = new Sessions({ record() {} }, maxViewers, clock);
  const startWorker = () => ({ send() {}, close: async () => {} });
  const hub = closeAfterTest(new MediaHub({ catalogue, sessions, clock, startWorker, log: pino({ level: 'silent' }) }));
  const grant = new Grant({ id: 'a', name: 'a', scopes: ['admin'], expiresAt: null });
  const openViewer = (...ids) => hub.openViewer(ids, { by: { grant }, transport: 'http' });
  return { hub, clock, usage, catalogue, sessions, grant, openViewer };
}

test.each([
  ['its token is revoked', ({ grant }) => grant.end('revoked'), 'the token was revoked'],
  ['an admin ends its session', ({ sessions }) => sessions.end(sessions.list()[0].id), 'an admin ended the session'],
  ['its sound is taken back', ({ catalogue }) => catalogue.emit('withdrawn', 'second'), 'the source was taken back'],
])('when %s, a viewer is told once, and leaves nothing behind', async (_, end, cause) => {
  const world = openHub();
  const consumer = world.openViewer('first', 'second');
  const causes = [];
  consumer.onClose((each) => causes.push(each));
  consumer.subscribe('first', { codec: 'opus' }, () => {});
  expect(world.sessions.list()).toMatchObject([{ source: 'first', audio: 'second', transport: 'http' }]);
  expect(world.usage.first).toMatchObject({ capturing: true, viewers: 1 });

  end(world);
  consumer.close('it is closed again');
  expect([causes, world.sessions.list(), world.usage.first.viewers]).toEqual([[cause], [], 0]);
  expect(() => consumer.subscribe('first', { codec: 'opus' }, () => {})).toThrow(cause);
  await world.clock.advance(LINGER_MS);
  expect([world.usage.first.capturing, world.usage.second.capturing]).toEqual([false, false]);
});

test('only viewers count towards the limit, and a refused one starts no capture', () => {
  const { hub, sessions, usage, openViewer } = openHub({ maxViewers: 1 });
  hub.openConsumer(['relayed']);
  expect(() => openViewer('second', 'unplugged')).toThrow('offline');
  openViewer('first');
  expect(() => openViewer('second')).toThrow('--max-viewers');
  hub.openConsumer(['first']);
  expect([sessions.list().length, Object.keys(usage)]).toEqual([1, ['relayed', 'first']]);
});

test("a session's rates are those of the last second, and its bytes count after it has ended", async () => {
  const { clock, sessions, openViewer } = openHub();
  const consumer = openViewer('first');
  const send = (frames) =>
    Array.from({ length: frames }, () => consumer.sent.add('h264', { data: new Uint8Array(1000) }));
  send(30);
  await clock.advance(1000);
  expect(sessions.list()[0].stats).toEqual({ bytes: 30_000, frames: 30, bitrate: 240_000, fps: 30 });
  await clock.advance(1000);
  expect(sessions.list()[0].stats).toMatchObject({ bitrate: 0, fps: 0 });
  send(5);
  consumer.close();
  expect(sessions.bytesSent).toBe(35_000);
});
