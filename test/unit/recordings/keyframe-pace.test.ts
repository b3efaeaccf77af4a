import { expect, test } from 'vitest';
import { KeyframePace } from '../../../server/recordings/keyframe-pace.ts';

function secondsUntilAsked(kind, fps, facts = {}) {
  const pace = new KeyframePace(kind);
  for (let frame = 0; ; frame++) {
    if (pace.shouldAsk({ keyframe: frame === 0, timeUs: (frame * 1e6) / fps, ...facts }, false)) return frame / fps;
  }
}

test('keyframes are seconds apart while a picture moves, and minutes apart while it stands still', () => {
  expect(secondsUntilAsked('camera', 30)).toBe(5);
  expect(secondsUntilAsked('camera', 30, { isOwn: true })).toBe(20);
  expect(secondsUntilAsked('screen', 60)).toBe(10);
  expect(secondsUntilAsked('screen', 1)).toBe(600);
});

test('a keyframe that is needed is asked for at once, and again every two seconds', () => {
  const pace = new KeyframePace('camera');
  const asked = [0, 1, 2, 3, 4].map((second) => pace.shouldAsk({ keyframe: false, timeUs: second * 1e6 }, true));
  expect(asked).toEqual([true, false, true, false, true]);
});
