// A capture's timeouts and retries, on a clock that the test moves and with workers that the test plays.
import { EventEmitter } from 'node:events';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { Counters } from '../../../server/engine/counters.ts';
import { Capture } from '../../../server/hub/capture.ts';
import { manualClock } from '../../support/clock.ts';
import { closeAfterTest } from '../../support/processes.ts';

const ANY_RGB = { spec: { codec: 'rgb' }, afterUs: 0 };
const LIVE = { type: 'live', format: {} };

async function startCapture({ kind = 'camera', rate = { num: 30, denom: 1 }, socketPath } = {}) {
  const clock = manualClock();
  const graph = Object.assign(new EventEmitter(), {
    connection: { sync() {} },
    all: () => [],
    get() {},
    withSerial() {},
  });
  const daemon = { graph, log: pino({ level: 'silent' }), remote: 'a socket', socketPath };
  const node = { key: '1', serial: 1, daemon, identity: { kind }, props: { 'node.driver': 'true' } };
  const world = { clock, workers: [], usage: {}, target: { node, mode: { rate }, tuning: {} } };
  function startWorker(_, settings, listener) {
    const worker = { ...listener, settings, startedMs: clock.nowMs(), commands: [], isClosed: false };
    world.workers.push(worker);
    return {
      send: (command) => worker.commands.push(command),
      close: async () => Object.assign(worker, { isClosed: true }),
    };
  }
  const catalogue = { target: () => world.target, report: (_, usage) => Object.assign(world.usage, usage) };
  const options = { catalogue, clock, startWorker, encoder: 'auto', log: pino({ level: 'silent' }) };
  world.capture = closeAfterTest(new Capture('cam', options, new Counters()));
  world.capture.followSource();
  await clock.advance(0);
  return world;
}

/** Holds what the promise has come to, once it has. */
function outcomeOf(promise) {
  const outcome = { state: 'pending' };
  promise.then(
    () => Object.assign(outcome, { state: 'resolved' }),
    ({ message }) => Object.assign(outcome, { state: message }),
  );
  return outcome;
}

async function untilNextWorker({ clock, workers }) {
  const [count, startMs] = [workers.length, clock.nowMs()];
  while (workers.length === count) await clock.advance(500);
  return Math.round((workers.at(-1).startedMs - startMs) / 1000);
}

test.each([
  ['a screen', { kind: 'screen' }, 8, 'no usable frame within 8 s'],
  ['a camera', {}, 25, 'no usable frame within 25 s'],
  ['a camera with exposures of 30 s', { rate: { num: 1, denom: 30 } }, 85, 'no usable frame within 85 s'],
  ['a camera that nothing links', { socketPath: 'a socket' }, 8, 'is a session manager such as WirePlumber running?'],
])('%s is given time to start, and then the cause is told', async (_, options, seconds, cause) => {
  const { capture, clock, usage } = await startCapture(options);
  const ready = outcomeOf(capture.ready());
  await clock.advance(seconds * 1000 - 100);
  expect(ready.state).toBe('pending');
  await clock.advance(500);
  expect([ready.state, usage.error]).toEqual([expect.stringContaining(cause), expect.stringContaining(cause)]);
});

test('a camera that needs 12 s to wake is opened once', async () => {
  const { capture, clock, workers, usage } = await startCapture();
  const ready = outcomeOf(capture.ready());
  await clock.advance(12_000);
  workers[0].onReport(LIVE);
  await clock.advance(600_000);
  expect([ready.state, workers.length, usage.error]).toEqual(['resolved', 1, null]);
});

test('failures are retried ever more slowly, until a run has been well for a while or the device is new', async () => {
  const world = await startCapture();
  const pauseAfterFailure = () => {
    world.workers.at(-1).onFailure(new Error('broken'));
    return untilNextWorker(world);
  };
  const pauses = [];
  for (let failure = 0; failure < 6; failure++) pauses.push(await pauseAfterFailure());
  expect(pauses).toEqual([1, 2, 4, 8, 8, 8]);

  world.workers.at(-1).onFailure(new Error('broken'));
  await world.clock.advance(200);
  const waiting = outcomeOf(world.capture.still(ANY_RGB));
  await world.clock.advance(5000);
  expect(waiting.state).toBe('source cam cannot be captured: broken');
  world.target = { ...world.target, node: { ...world.target.node, key: '2', serial: 2 } };
  world.capture.followSource();
  expect([world.workers.at(-1).settings.targetSerial, await pauseAfterFailure(), await pauseAfterFailure()]).toEqual([
    2, 1, 2,
  ]);

  world.workers.at(-1).onReport(LIVE);
  await world.clock.advance(10_000);
  expect(await pauseAfterFailure()).toBe(1);
});

test('a stalled camera has an error, serves no still, and is reopened ever more slowly', async () => {
  const world = await startCapture();
  const pauses = [];
  for (let stall = 0; stall < 6; stall++) {
    const worker = world.workers.at(-1);
    worker.onReport(LIVE);
    expect(world.usage.error).toBeNull();
    const before = outcomeOf(world.capture.still(ANY_RGB));
    worker.onReport({ type: 'stalled', cause: 'it has stalled' });
    const after = outcomeOf(world.capture.still(ANY_RGB));
    pauses.push(await untilNextWorker(world));
    expect([before.state, after.state, world.usage.error]).toEqual(Array(3).fill(expect.stringContaining('stalled')));
    expect(worker.isClosed).toBe(true);
  }
  expect(pauses).toEqual([2, 4, 8, 16, 30, 30]);
});

test('a camera that recovers by itself is not reopened, and its viewers get a keyframe', async () => {
  const { capture, clock, workers, usage } = await startCapture();
  const [worker] = workers;
  worker.onReport(LIVE);
  capture.subscribe({ codec: 'h264' }, () => {});
  worker.onReport({ type: 'stalled', cause: 'it has stalled' });
  await clock.advance(1000);
  worker.onReport(LIVE);
  await clock.advance(60_000);
  expect([workers.length, usage.error, worker.commands.map(({ type }) => type)]).toEqual([
    1,
    null,
    ['keyframe', 'keyframe'],
  ]);
});

test('pictures that were on their way as the masks changed reach nobody', async () => {
  const world = await startCapture();
  const { capture, workers } = world;
  const [worker] = workers;
  const send = (name) => {
    worker.onReport({ type: 'frame', key: 'jpeg', frame: { name, keyframe: true } });
    worker.onReport({ type: 'still', wish: ANY_RGB, timeUs: 1, frame: { name } });
  };
  worker.onReport(LIVE);
  for (const masks of [['first'], ['second']]) {
    world.target = { ...world.target, tuning: { edits: { masks } } };
    capture.followSource();
  }
  const seen = [];
  capture.subscribe({ codec: 'jpeg' }, ({ name }) => seen.push(name));
  const still = capture.still(ANY_RGB);
  send('bare');
  worker.onReport({ type: 'masked' });
  send('with the first masks');
  worker.onReport({ type: 'masked' });
  send('with the second');
  expect([seen, await still]).toEqual([['with the second'], { name: 'with the second' }]);
  expect(worker.commands.filter(({ type }) => type === 'still')).toHaveLength(3);
});
