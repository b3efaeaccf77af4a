import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Playlist } from '../../../server/outputs/hls/playlist.ts';
import { Segmenter } from '../../../server/outputs/hls/segmenter.ts';

const SOUND_US = 21_333;

/** Takes pictures as { gapMs, keyframe, width, isAfterRestart }. The sound runs all the time. */
function segment(pictures, onSegment) {
  const segmenter = new Segmenter({ leading: 'picture', formatOf: ({ width }) => `${width}`, onSegment });
  let [timeUs, soundUs] = [1e9, 1e9];
  for (const { gapMs, ...picture } of pictures) {
    timeUs += gapMs * 1000;
    for (; soundUs < timeUs - 30_000; soundUs += SOUND_US) segmenter.addSound({ timeUs: soundUs });
    segmenter.add({ width: 320, ...picture, timeUs });
  }
}

const mostly = (usual, rare, weight) => fc.oneof({ arbitrary: usual, weight }, { arbitrary: rare, weight: 1 });
const anyPicture = fc.record({
  gapMs: mostly(fc.integer({ min: 1, max: 120 }), fc.integer({ min: 120, max: 9000 }), 30),
  keyframe: mostly(fc.constant(false), fc.constant(true), 12),
  width: mostly(fc.constant(320), fc.constant(640), 10),
  isAfterRestart: mostly(fc.constant(false), fc.constant(true), 150),
});

test('however pictures come, the timeline has no hole, nothing is too long, and sound stays beside its picture', () => {
  const holds = (pictures) => {
    const segments = [];
    segment(pictures, (each) => segments.push(each));
    for (const [index, { startUs, endUs, frames, sounds, period }] of segments.entries()) {
      const before = segments[index - 1];
      expect(startUs).toBe(before?.endUs ?? 0);
      expect(endUs).toBeGreaterThan(startUs);
      expect(endUs - startUs).toBeLessThan(1_500_000);
      expect(sounds.filter((sound) => sound.startUs < startUs || sound.startUs >= endUs)).toEqual([]);
      if (period !== before?.period) expect(frames[0].frame.keyframe).toBe(true);
      expect(new Set([...frames, ...sounds].map((each) => each.frame.timeUs - each.startUs)).size).toBe(1);
    }
    const sounds = segments.flatMap((each) => each.sounds.map(({ startUs }) => startUs));
    expect(sounds).toEqual(sounds.toSorted((a, b) => a - b));
  };
  fc.assert(fc.property(fc.array(anyPicture, { minLength: 100, maxLength: 300 }), holds), { seed: 1, numRuns: 60 });
});

test('a playlist keeps three target durations, counts the discontinuities that have left it, and holds little', () => {
  const playlist = new Playlist();
  const pictures = (count, width) =>
    Array.from({ length: count }, (_, at) => ({ gapMs: 40, keyframe: at % 25 === 0, width }));
  const texts = [];
  const soundCounts = new Set();
  segment([...pictures(250, 320), ...pictures(760, 640)], (each) => {
    playlist.add(each);
    texts.push(playlist.text());
    soundCounts.add(each.sounds.length);
  });
  expect(soundCounts, 'each second has all its sound, though that comes late').toEqual(new Set([46, 47]));
  expect(texts[11]).toMatch(/SEQUENCE:6\n#EXT-X-DISCONTINUITY-SEQUENCE:0\n#EXT-X-MAP:URI="init-0.mp4"/);
  expect(texts[11]).toMatch(/\n9\.m4s\n#EXT-X-DISCONTINUITY\n#EXT-X-MAP:URI="init-1.mp4"/);
  expect(texts.at(-1)).toMatch(/SEQUENCE:34\n#EXT-X-DISCONTINUITY-SEQUENCE:1\n#EXT-X-MAP:URI="init-1.mp4"/);
  expect([texts.at(-1).match(/EXTINF:1.00000/g).length, playlist.entries.length]).toEqual([6, 14]);
});
