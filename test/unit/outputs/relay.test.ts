import { pino } from 'pino';
import { expect, test, vi } from 'vitest';
import { backOff, Relay } from '../../../server/outputs/webrtc/relay/relay.ts';
import { WhipRefusal } from '../../../server/outputs/webrtc/relay/whip-client.ts';
import { manualClock } from '../../support/clock.ts';
import { closeAfterTest } from '../../support/processes.ts';

const connections = vi.hoisted(() => []);

vi.mock('../../../server/outputs/webrtc/relay/whip-connection.ts', () => ({
  WhipConnection: class {
    constructor({ onLive }) {
      this.onLive = onLive;
      this.closed = new Promise((resolve) => {
        this.close = resolve;
      });
      connections.push(this);
    }
  },
}));

test('a relay waits twice as long after each failure up to 30 s, or as long as the SFU asks', () => {
  for (const [failures, most] of [1000, 2000, 4000, 8000, 16_000, 30_000, 30_000].entries()) {
    expect(backOff(failures) / most).toSatisfy((share) => share > 0.74 && share <= 1);
  }
  const refusal = (init) => new WhipRefusal(new Response('', init), '', { url: '' });
  expect(backOff(0, refusal({ status: 503, headers: { 'retry-after': '90' } }))).toBe(90_000);
  // Then even the most relays make fewer than the 20 guesses a minute that a gateway allows.
  expect(backOff(0, refusal({ status: 401 }))).toBeGreaterThanOrEqual(120_000);
});

/** A relay whose connections the test ends by hand. */
function startRelay() {
  connections.length = 0;
  const clock = manualClock();
  const catalogue = { get: () => ({ online: true, kind: 'microphone' }) };
  const services = { catalogue, clock, log: pino({ level: 'silent' }) };
  const relay = closeAfterTest(
    new Relay({ id: 'a', source: 'a', url: 'http://sfu.invalid' }, false, services, () => {}),
  );
  relay.start();
  /** Ends the connection, and returns the longest wait that the pause before the next one can have been jittered from. */
  async function pauseAfterEnd() {
    const [count, startMs] = [connections.length, clock.nowMs()];
    connections.at(-1).close(new Error('it broke'));
    while (connections.length === count) await clock.advance(50);
    return 2 ** Math.ceil(Math.log2((clock.nowMs() - startMs) / 1000));
  }
  return { relay, clock, pauseAfterEnd };
}

test('the wait starts over only after a connection has been live for ten seconds', async () => {
  const { clock, pauseAfterEnd } = startRelay();
  const pauses = [await pauseAfterEnd(), await pauseAfterEnd()];
  for (const liveMs of [9999, 10_000]) {
    connections.at(-1).onLive();
    await clock.advance(liveMs);
    pauses.push(await pauseAfterEnd());
  }
  await clock.advance(19_000);
  pauses.push(await pauseAfterEnd());
  expect(pauses).toEqual([1, 2, 4, 1, 2]);
});

test('a relay that is closed while it waits does not connect again', async () => {
  const { relay, clock } = startRelay();
  connections[0].close(new Error('it broke'));
  await clock.advance(100);
  expect(relay.describe()).toMatchObject({ state: 'retrying', error: 'it broke' });
  await relay.close();
  await clock.advance(600_000);
  expect(connections).toHaveLength(1);
});
