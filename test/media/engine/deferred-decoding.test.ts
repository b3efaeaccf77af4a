// A compressed frame is decoded only when somebody needs its pixels, and no larger than they need.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Decoder } from '../../../native/decoder.ts';
import { toPixels } from '../../../server/engine/video/convert.ts';
import { MAX_BACKLOG } from '../../../server/engine/video/readers/deferred-decoder.ts';
import { openReader } from '../../../server/engine/video/readers/open-reader.ts';
import { readCard } from '../../support/card.ts';
import { ffmpeg, h264Card, jpegCard } from '../../support/coded.ts';
import { bufferOf } from '../../support/desk.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { newRendition } from '../../support/scenes.ts';

function readerOf(format) {
  const reader = closeAfterTest(openReader({ format, colour: { matrix: 'bt601', range: 'full' } }));
  return (bytes) => reader.read(bufferOf(bytes, 0));
}

const cardOf = ({ picture }) => readCard({ ...toPixels(picture, 'rgb'), channels: 3 });

describe('an H.264 camera', () => {
  function countDecodes() {
    const decode = vi.spyOn(Decoder.prototype, 'decode');
    onTestFinished(() => decode.mockRestore());
    return () => decode.mock.calls.length;
  }

  test('has one frame decoded while it only passes through, and for pixels those since its last keyframe', () => {
    const [read, decodes] = [readerOf('H264'), countDecodes()];
    const readings = h264Card({ frames: 39, params: 'keyint=16' }).map(read);
    expect([decodes(), readings.filter(({ coded }) => coded).length]).toEqual([1, 39]);
    const { frame, colourError } = cardOf(readings.at(-1).pixels());
    expect([decodes(), frame, colourError <= 5]).toEqual([1 + 7, 38 % 4, true]);
  });

  test('that sends no second keyframe holds a bounded backlog, and still gives its newest picture', () => {
    const [read, decodes] = [readerOf('H264'), countDecodes()];
    const frames = MAX_BACKLOG.frames + 22;
    const newest = h264Card({ frames, width: 96, height: 32, params: 'keyint=infinite' }).map(read).at(-1);
    expect(decodes()).toBe(22);
    while (!newest.catchUp());
    expect([cardOf(newest.pixels()).frame, decodes()]).toEqual([(frames - 1) % 4, frames]);
  });

  test('whose size changes passes the new size on', () => {
    const read = readerOf('H264');
    const units = [...h264Card({ frames: 5 }), ...h264Card({ frames: 3, width: 192, height: 96 })];
    const readings = units.map(read);
    expect(readings.map(({ coded }) => coded.width)).toEqual([...Array(5).fill(320), ...Array(3).fill(192)]);
    expect(readings.at(-1).pixels().picture).toMatchObject({ width: 192, height: 96 });
  });
});

describe('an MJPEG camera', () => {
  test.each(['yuvj420p', 'yuvj422p', 'yuvj444p'])('in %s is decoded at half its size if that is enough', (sampling) => {
    const read = readerOf('MJPG');
    const reading = jpegCard({ sampling, width: 322, height: 181 }).map(read).at(-1);
    const half = reading.pixels(() => true);
    expect(half.picture).toMatchObject({ width: 161, height: 91, fullSize: { width: 322, height: 181 } });
    expect([cardOf(half).frame, cardOf(half).colourError <= 5]).toEqual([3, true]);
    const whole = reading.pixels();
    expect([whole.picture.width, whole.picture.height, cardOf(whole).frame]).toEqual([322, 181, 3]);
  });

  test.each([
    [1, false],
    [2, true],
    [3, true],
  ])('rendition %i has the size and bitrate that the whole picture gives; halved: %s', (index, isHalved) => {
    const read = readerOf('MJPG');
    const reading = jpegCard({ width: 640, height: 360 }).map(read).at(-1);
    const frame = { picture: (check) => reading.pixels(check).picture, frameRate: 30, timeUs: 1 };
    const rendition = newRendition('h264', undefined, { index });
    const [made] = rendition.render(frame, (full) => rendition.isHalfEnough(full));
    expect(reading.pixels(() => true).picture.width).toBe(isHalved ? 320 : 640);

    const [{ width, height, fullBitrate }] = newRendition('h264', undefined, { index }).render(frame);
    expect(made).toMatchObject({ width, height, fullBitrate });
    const data = ffmpeg('-f h264 -i - -f rawvideo -pix_fmt rgb24 -', made.data);
    expect(readCard({ data, width, height, channels: 3 }).frame).toBe(3);
  });
});
