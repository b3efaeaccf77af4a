import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordQueue } from '../../../server/base/record-queue.ts';

test('a record queue holds what an array would, while it wraps and grows', () => {
  const step = fc.oneof(
    { arbitrary: fc.double({ noNaN: true }), weight: 150 },
    { arbitrary: fc.constant('shift'), weight: 100 },
    { arbitrary: fc.constant('clear'), weight: 1 },
  );
  const property = fc.property(fc.array(step, { minLength: 400, maxLength: 800 }), (steps) => {
    const queue = new RecordQueue(2);
    let model = [];
    for (const [number, action] of steps.entries()) {
      if (typeof action === 'number') {
        const at = queue.push();
        queue.set(at, 0, number);
        queue.set(at, 1, action);
        model.push([number, action]);
      } else {
        queue[action]();
        model = action === 'clear' ? [] : model.slice(1);
      }
    }
    expect(Array.from({ length: queue.length }, (_, at) => [queue.get(at, 0), queue.get(at, 1)])).toEqual(model);
    expect(queue.findLastUpTo(0, 390)).toBe(model.findLastIndex(([number]) => number <= 390));
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
