import { expect, onTestFinished, test, vi } from 'vitest';
import { RepeatFolder } from '../../../server/cli/repeats.ts';

test('repeats are folded into one line a minute, and none is lost', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const lines = [];
  const folder = new RepeatFolder(({ msg, repeated }) => lines.push(repeated ? `${msg} x${repeated}` : msg));
  const log = (...messages) => {
    for (const msg of messages)
      folder.add({ level: msg === 'trace' ? 20 : 40, time: lines.length + messages.indexOf(msg), msg });
  };
  log('a', 'b', 'a', 'a', 'trace', 'trace');
  expect(lines.splice(0)).toEqual(['a', 'b', 'trace', 'trace']);
  vi.advanceTimersByTime(60_000);
  log('a', 'b');
  expect(lines.splice(0)).toEqual(['a x2', 'b']);
  folder.close();
  expect([lines, vi.getTimerCount()]).toEqual([['a x1'], 0]);
});
