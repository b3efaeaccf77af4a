import { expect, test } from 'vitest';
import { FATE, PacketHistory } from '../../../server/rtc/congestion/packet-history.ts';

test.each([
  ['a slow stream', 20, FATE.received, 256],
  ['a fast stream', 2, FATE.received, 1024],
  ['a slow stream whose feedback is held up', 20, FATE.unknown, 4096],
  ['the fastest stream', 0.1, FATE.received, 4096],
])('of %s, it remembers enough packets, each with its own values', (_, gapMs, fate, remembered) => {
  const history = new PacketHistory();
  for (let packet = 0; packet < 6000; packet++) {
    history.add(packet, packet * gapMs);
    history.setFate(packet, fate);
    const { oldest } = history;
    if (history.sizeOf(oldest) !== oldest || history.sentAt(oldest) !== oldest * gapMs) expect.unreachable(`${packet}`);
  }
  expect(history.count - history.oldest).toBe(remembered);
});
