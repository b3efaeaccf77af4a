import { afterEach, expect, test, vi } from 'vitest';
import { Feed } from '../../../server/hub/feed.ts';
import { Feeds, MAX_CUSTOM_RENDITIONS } from '../../../server/hub/feeds.ts';
import { closeAfterTest } from '../../support/processes.ts';

afterEach(() => vi.useRealTimers());

test('a feed asks for a keyframe at once, starts each subscriber on one, and lets a crowd share the next', () => {
  vi.useFakeTimers();
  const [makeKeyframe, first, late] = [vi.fn(), [], []];
  const feed = new Feed(makeKeyframe);
  feed.subscribe(({ timeUs }) => first.push(timeUs));
  expect(makeKeyframe).toHaveBeenCalledTimes(1);
  feed.publish({ timeUs: 1, keyframe: true });

  const subscription = feed.subscribe(({ timeUs }) => late.push(timeUs));
  for (let request = 0; request < 100; request++) subscription.requestKeyframe();
  feed.publish({ timeUs: 2, keyframe: false });
  vi.runAllTimers();
  feed.publish({ timeUs: 3, keyframe: true });
  expect([makeKeyframe.mock.calls.length, first, late]).toEqual([2, [1, 2, 3], [3]]);
});

test("a bridge takes along only those who need a keyframe, until the camera's next", () => {
  const feed = closeAfterTest(new Feed(() => {}));
  const join = () => {
    const names = [];
    return { names, ...feed.subscribe(({ name }) => names.push(name)) };
  };
  const publish = (...names) => {
    for (const name of names) feed.publish({ name, keyframe: /key/.test(name), isBridge: /bridge/.test(name) });
  };
  const [steady, lossy] = [join(), join()];
  publish('key 1');
  const late = join();
  publish('2', 'bridge key 2', '3', 'bridge 3');
  lossy.requestKeyframe();
  publish('4', 'bridge key 4', 'key 5', '6');
  expect(steady.names).toEqual(['key 1', '2', '3', '4', 'key 5', '6']);
  expect(late.names).toEqual(['bridge key 2', 'bridge 3', 'bridge key 4', 'key 5', '6']);
  expect(lossy.names).toEqual(['key 1', '2', '3', '4', 'bridge key 4', 'key 5', '6']);
});

test('equal specifications share a rendition, however they are written', () => {
  const send = vi.fn();
  const feeds = closeAfterTest(new Feeds(send, () => {}));
  const seen = [];
  for (const spec of [{ codec: 'h264' }, { index: 0, codec: 'h264', profile: 'baseline', maxFps: undefined }]) {
    feeds.subscribe(spec, (frame) => seen.push(frame));
  }
  feeds.publish('h264', { keyframe: true });
  expect([send.mock.calls.length, seen.length]).toEqual([1, 2]);
});

test('a source has a bounded number of custom renditions, and the ladder stays open past it', () => {
  const feeds = closeAfterTest(
    new Feeds(
      () => {},
      () => {},
    ),
  );
  const subscribe = (spec) => feeds.subscribe(spec, () => {});
  const [first] = Array.from({ length: MAX_CUSTOM_RENDITIONS }, (_, index) =>
    subscribe({ codec: 'jpeg', maxFps: index + 1 }),
  );
  expect(() => subscribe({ codec: 'jpeg', maxWidth: 320 })).toThrow(/8 custom renditions.*jpeg maxFps=1;/);
  subscribe({ codec: 'jpeg', maxFps: 2 });
  subscribe({ codec: 'h264' }).moveTo(3);
  first.close();
  expect(subscribe({ codec: 'jpeg', maxWidth: 320 })).toBeDefined();
});
