import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Consumer } from '../../../server/hub/consumer.ts';
import { LiveStream } from '../../../server/outputs/tcp/live-stream.ts';

beforeEach(() => vi.useFakeTimers());

afterEach(() => vi.useRealTimers());

const consumerOf = (capture) => new Consumer(new Map([['source', { capture, close() {} }]]));

/** A stream whose consumer reads only when told to. Each frame is its own message. */
function stalledStream(codec, needs = {}) {
  const [written, unread, requestKeyframe, requestRepeat, abort] = [[], [], vi.fn(), vi.fn(), vi.fn()];
  let deliver = null;
  const subscribe = (_, onFrame) => {
    deliver = onFrame;
    return { requestKeyframe, requestRepeat, close() {} };
  };
  const write = (message, onWritten) => [written.push(message), unread.push(onWritten)];
  new LiveStream(
    consumerOf({ subscribe }),
    [{ sourceId: 'source', spec: { codec } }],
    { ...needs, pack: (_, frame, afterGap) => [{ ...frame, afterGap }] },
    { write, abort },
  );
  let count = 0;
  return {
    written,
    requestKeyframe,
    requestRepeat,
    abort,
    async play(frames, keyframe = false) {
      for (let frame = 0; frame < frames; frame++) {
        deliver({ number: count++, keyframe, data: [] });
        await vi.advanceTimersByTimeAsync(40);
      }
    },
    async read() {
      for (const onWritten of unread.splice(0)) onWritten();
      await vi.advanceTimersByTimeAsync(0);
    },
  };
}

test('a consumer that stops for 30 s is queued one second of video, and resumes at a fresh keyframe', async () => {
  const stream = stalledStream('h264');
  await stream.play(750);
  expect([stream.written.length, stream.requestKeyframe.mock.calls.length]).toEqual([26, 0]);
  await stream.read();
  await stream.play(3);
  await stream.play(1, true);
  await stream.play(1);
  expect(stream.requestKeyframe).toHaveBeenCalledTimes(1);
  expect(stream.written.slice(26)).toEqual([
    { number: 753, keyframe: true, data: [], afterGap: true },
    { number: 754, keyframe: false, data: [], afterGap: false },
  ]);
});

test('a format that needs regular keyframes asks for one when none has come for that long', async () => {
  const stream = stalledStream('h264', { keyframeEveryMs: 400 });
  await stream.play(8);
  await stream.play(1, true);
  await stream.play(10);
  expect(stream.requestKeyframe).not.toHaveBeenCalled();
  await stream.play(3);
  expect(stream.requestKeyframe).toHaveBeenCalledTimes(1);
});

test('a format that needs regular pictures asks for a repeat once they stop', async () => {
  const stream = stalledStream('h264', { pictureEveryMs: 250 });
  await stream.play(20, true);
  expect(stream.requestRepeat).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(250);
  expect(stream.requestRepeat).toHaveBeenCalledTimes(1);
});

test('of whole pictures it is queued one, and then gets the newest', async () => {
  const stream = stalledStream('rgb');
  await stream.play(750, true);
  await stream.read();
  expect(stream.written.map(({ number }) => number)).toEqual([0, 749]);
});

test('beside whole pictures that take 3 s each, no sound is lost', async () => {
  const [deliver, written, unread] = [{}, [], []];
  const capture = { subscribe: ({ codec }, onFrame) => Object.assign(deliver, { [codec]: onFrame }) };
  const write = (codec, onWritten) => [written.push(codec), unread.push(onWritten)];
  new LiveStream(
    consumerOf(capture),
    ['rgb', 'pcm'].map((codec) => ({ sourceId: 'source', spec: { codec } })),
    { pack: (codec) => [codec] },
    { write },
  );
  for (let packet = 1; packet <= 600; packet++) {
    for (const codec of ['rgb', 'pcm']) deliver[codec]({ data: [], keyframe: true });
    await vi.advanceTimersByTimeAsync(20);
    if (packet % 150 === 0) for (const onWritten of unread.splice(0)) onWritten();
  }
  expect(['rgb', 'pcm'].map((codec) => written.filter((each) => each === codec).length)).toEqual([4, 600]);
});

test('after two minutes it is given up', async () => {
  const stream = stalledStream('opus');
  await stream.play(3000, true);
  expect(stream.abort).not.toHaveBeenCalled();
  await stream.play(2, true);
  expect(stream.abort).toHaveBeenCalled();
});
