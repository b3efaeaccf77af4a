import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '../../../server/base/errors.ts';
import { opusFramesIn } from '../../../server/codecs/opus.ts';
import { NewestPicture } from '../../../server/inputs/publishing/newest-picture.ts';
import { readPublished } from '../../../server/inputs/websocket/message.ts';
import { Schedule } from '../../../server/inputs/websocket/schedule.ts';
import { messageOf } from '../../support/publishing.ts';

test.each([
  [Buffer.alloc(5), /5 bytes has no header/],
  [Buffer.alloc(20, 99), /no format with the number 99/],
  [Buffer.alloc(20), /starts at byte 0/],
  [messageOf({ format: 'aac' }, 8), /aac cannot be published/],
  [messageOf({ format: 'rgb', width: 2, height: 2 }, 13), /rgb of 2x2 takes 12 bytes, and the message has 13/],
  [messageOf({ format: 'i420', width: 3, height: 3 }, 13), /takes 17 bytes/],
  [messageOf({ format: 'gray', width: 8000, height: 1 }, 8000), /8000x1; the limit is 7680/],
  [messageOf({ format: 'jpeg' }, 100), /must state its size/],
  [messageOf({ format: 'pcm' }, 6), /no whole number of samples/],
  [messageOf({ format: 'pcm' }, 2_000_000), /the limit is 1920000/],
  [messageOf({ format: 'opus' }, Buffer.of(0xff, 63)), /one packet/],
  [messageOf({ format: 'h264' }, Buffer.of(0, 0, 2, 9, 0x65)), /Annex B/],
])('a bad message is refused with its cause: %#', (message, cause) => {
  expect(() => readPublished(message)).toThrow(cause);
});

test('any message is a frame that lies within it, or a refusal', () => {
  const header = fc.tuple(fc.nat(14), fc.nat(7), fc.nat(40), fc.nat(4), fc.nat(4));
  const property = fc.property(header, fc.nat(60), ([format, flags, start, width, height], length) => {
    const message = Buffer.concat([Buffer.of(format, flags, start, 0, width, 0, height, 0), Buffer.alloc(length)]);
    try {
      expect(readPublished(message).data.length).toBe(message.length - start);
    } catch (error) {
      expect(error).toBeInstanceOf(Refusal);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test("an Opus packet's length is read from its first bytes", () => {
  const packets = [[0xfc], [0x18], [0x81], [0xfb, 6], [0x68], [0xfb, 7], []];
  expect(packets.map((bytes) => opusFramesIn(Uint8Array.from(bytes)))).toEqual([960, 2880, 240, 5760, 960, 0, 0]);
});

test('of the pictures that come while the worker is busy, it gets the last', () => {
  const sent = [];
  const newest = new NewestPicture((picture) => sent.push(picture) > 0);
  for (const picture of [1, 2, 3, 4]) newest.offer(picture);
  newest.onWorkerFree();
  newest.onWorkerFree();
  expect(sent).toEqual([1, 4]);
});

test('sound with no time follows on, through jitter and bursts, and starts anew after a pause', () => {
  const schedule = new Schedule(0);
  expect([1000, 1045, 1045, 1046, 3000].map((now) => schedule.soundAt(0, 20, now))).toEqual([
    1060, 1080, 1100, 1120, 3060,
  ]);
});

test('a picture and a sound of one moment are played together, though the picture comes later', () => {
  const schedule = new Schedule(0);
  let gapMs = null;
  for (let ms = 0; ms < 2000; ms += 20) {
    const timeUs = 9e12 + ms * 1000;
    const soundAt = schedule.soundAt(timeUs, 20, ms + 5);
    gapMs = schedule.wholePictureAt(timeUs - 100_000, ms + 10) + 100 - soundAt;
  }
  expect(Math.abs(gapMs)).toBeLessThan(2);
});

test('a recording that is sent with its times, as fast as it is read, has no gap or overlap', () => {
  const schedule = new Schedule(0);
  const starts = [];
  for (let ms = 0, now = 0; ms < 30_000; ms += 20) {
    starts.push(schedule.soundAt(1 + ms * 1000, 20, now));
    now = Math.max(now + 0.2, schedule.soundEndsAt - 700);
  }
  expect(starts.slice(1).filter((start, at) => Math.abs(start - starts[at] - 20) > 1)).toEqual([]);
});
