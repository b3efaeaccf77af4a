// A compositor's damage is a hint. It may be right, absent, short of what changed, or lost with a buffer.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SPOT_CHECK_FRAMES } from '../../../server/engine/video/damage.ts';
import { openReader } from '../../../server/engine/video/readers/open-reader.ts';
import { META } from '../../../server/pipewire/spa.ts';
import { bufferOf } from '../../support/desk.ts';

const SIZE = { width: 6, height: 700 };
const STRIDE = 4 * SIZE.width;

function openScreen() {
  const reader = openReader({ format: 'BGRx', ...SIZE, isVariableRate: true });
  const memory = new Uint8Array(STRIDE * SIZE.height);
  let reading = null;
  return {
    paint: (row) => memory[row * STRIDE]++,
    /** Reads the screen with damage at those rows. Without any, the meta's list is empty. */
    send(rows, options = { mayTrustDamage: true }) {
      const regions = Int32Array.from([...rows.flatMap((row) => [0, row, 1, 1]), 0, 0, 0, 0]);
      const metas = new Map([[META.VideoDamage, new DataView(regions.buffer)]]);
      reading = reader.read(bufferOf(memory, STRIDE, metas), options);
    },
    isProvisional: () => reading.isProvisional,
    isRight: () => Buffer.compare(reading.pixels().picture.planes[0].data, memory) === 0,
  };
}

const row = fc.nat(SIZE.height - 1);
const holds = (property) =>
  expect(fc.check(property, { seed: 16, numRuns: 200 })).toMatchObject({ failed: false, counterexample: null });

test('with damage that is right or absent, every picture is right', () => {
  const frames = fc.array(fc.tuple(fc.array(row, { maxLength: 3 }), fc.boolean()), { maxLength: 30 });
  holds(
    fc.property(frames, (all) => {
      const screen = openScreen();
      return all.every(([rows, isStated]) => {
        rows.forEach(screen.paint);
        screen.send(isStated ? rows : []);
        return screen.isRight();
      });
    }),
  );
});

const wrongRow = fc.oneof(row, fc.integer({ min: -(2 ** 31), max: 2 ** 31 - 1 }));
const wrongFrames = fc.array(fc.tuple(fc.array(row, { maxLength: 3 }), fc.array(wrongRow, { maxLength: 2 })), {
  minLength: 1,
  maxLength: 90,
  size: 'max',
});

function afterWrongDamage(frames) {
  const screen = openScreen();
  for (const [painted, stated] of frames) {
    painted.forEach(screen.paint);
    screen.send(stated);
  }
  return screen;
}

test('while a screen moves, a change that its damage left out is found within a round of spot checks', () => {
  holds(
    fc.property(wrongFrames, row, (frames, pointer) => {
      const screen = afterWrongDamage(frames);
      for (let frame = 0; frame < SPOT_CHECK_FRAMES; frame++) {
        screen.paint(pointer);
        screen.send([pointer]);
      }
      return screen.isRight();
    }),
  );
});

test('a picture that may be stale says so, and reading its buffer again mends it', () => {
  holds(
    fc.property(wrongFrames, (frames) => {
      const screen = afterWrongDamage(frames);
      if (screen.isProvisional()) screen.send([0], {});
      return screen.isRight() && !screen.isProvisional();
    }),
  );
});

test('damage spares the work until it proves wrong, and is trusted again later', () => {
  const screen = openScreen();
  const send = () => {
    screen.send([0]);
    return screen.isProvisional();
  };
  expect([send(), send()]).toEqual([false, true]);
  for (let top = 0; top < SIZE.height; top += 16) screen.paint(top);
  const trusted = Array.from({ length: 100 }, send);
  expect([trusted.indexOf(true), trusted.at(-1), screen.isRight()]).toEqual([61, true, true]);
});
