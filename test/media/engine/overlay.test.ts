import { expect, onTestFinished, test, vi } from 'vitest';
import { toPixels } from '../../../server/engine/video/convert.ts';
import { fillIn } from '../../../server/engine/video/edits/overlay.ts';
import { PictureEditor } from '../../../server/engine/video/edits/picture-editor.ts';
import { renderPlanes } from '../../support/pixels.ts';
import { closeAfterTest } from '../../support/processes.ts';

const RED = [200, 40, 40];
const FORMATS = { i420: 'I420', bytes4: 'BGRx' };

function pictureOf({ layout = 'bytes4', width = 320, height = 180, range = 'limited', background = RED } = {}) {
  const colour = { matrix: 'bt601', range };
  const planes = renderPlanes(FORMATS[layout], { width, height, ...colour }, () => background);
  return { layout, planes, width, height, colour };
}

/** Returns the picture's RGB, the size of the black box in its corner, and how many pixels of that are bright. */
function inspect(edited) {
  const { data, width, height } = toPixels(edited, 'rgb');
  const isBlack = (x, y) => data.subarray(3 * (y * width + x), 3 * (y * width + x + 1)).every((value) => value <= 2);
  const box = { width: 0, height: 0, ink: 0 };
  while (box.width < width && isBlack(box.width, 0)) box.width++;
  while (box.height < height && isBlack(0, box.height)) box.height++;
  for (let at = 0; at < box.width * box.height; at++) {
    if (data[3 * (Math.floor(at / box.width) * width + (at % box.width)) + 1] > 160) box.ink++;
  }
  return { rgb: Buffer.from(data), ...box };
}

function draw(text, options) {
  const errors = [];
  const editor = new PictureEditor({ overlay: { text } }, { onTick() {}, onError: (cause) => errors.push(cause) });
  return { ...inspect(closeAfterTest(editor).apply(pictureOf(options))), errors };
}

test.each([
  { background: [255, 255, 255] },
  { background: [255, 255, 255], layout: 'i420' },
  { background: [0, 255, 0], layout: 'i420', range: 'full' },
  { width: 321, height: 181, layout: 'i420' },
])('the text is white on black, whatever the picture: %j', (options) => {
  const { width, height, ink } = draw('Garden', options);
  expect([width > 40 && width < 70, height > 12 && height < 30, ink > 60]).toEqual([true, true, true]);
});

test.each([
  ['Chinese', '前门', '后院'],
  ['Arabic', 'حديقة', 'مدخل'],
  ['Devanagari', 'बगीचा', 'दरवाजा'],
  ['Thai', 'สวน', 'ประตู'],
  ['emoji', '🐦', '🚪'],
])('%s has glyphs of its own', (_, one, other) => {
  const [first, second] = [draw(one), draw(other)];
  expect([first.errors, second.errors, first.ink > 0, first.rgb.equals(second.rgb)]).toEqual([[], [], true, false]);
});

test('a character that no font has is reported, and the picture goes on', () => {
  expect(draw('a\u{10FFFD}\u{30000}')).toMatchObject({
    errors: [expect.stringContaining('no font')],
    ink: expect.any(Number),
  });
});

test.each(['<b>x</b>', '<span size="0">x', '&amp;x', '%{localtime}', "':\\,;[x]"])('%s stays text', (text) => {
  const { width, errors } = draw(text);
  expect([width > 3 * text.length + 12, errors]).toEqual([true, []]);
});

test.each([
  ['W'.repeat(200), 320, 180],
  ['line\n'.repeat(40), 320, 180],
  ['\ud800 \u202e', 320, 180],
  ['Garden', 3, 3],
])('%j fits into %ix%i', (text, width, height) => {
  expect(draw(text, { width, height, layout: 'i420' }).rgb).toHaveLength(3 * width * height);
});

test('the fields are filled in once, in the time zone of the box', () => {
  vi.stubEnv('TZ', 'Asia/Kathmandu');
  onTestFinished(() => vi.unstubAllEnvs());
  const text = fillIn('{name} {date} {time} {other}', '$& {time}', new Date('2026-03-04T20:01:02Z'));
  expect(text).toContain('\u20682026-03-05\u2069');
  expect(text.replace(/[\u2068\u2069]/g, '')).toBe('$& {time} 2026-03-05 01:46:02 {other}');
});

test("a still screen's clock ticks each second, and a text that gets shorter leaves nothing behind", () => {
  vi.useFakeTimers({ now: new Date(2026, 0, 1, 0, 0, 0, 400) });
  onTestFinished(() => vi.useRealTimers());
  const onTick = vi.fn();
  const edits = { overlay: { text: '{name}{time}' }, name: 'A long name ' };
  const editor = closeAfterTest(new PictureEditor(edits, { onTick, onError() {} }));
  const screen = { ...pictureOf(), versions: Array(12).fill(1) };
  const first = editor.apply(screen);
  const before = inspect(first);
  edits.name = '';
  vi.advanceTimersByTime(2600);
  const later = editor.apply(screen);
  expect([onTick.mock.calls.length, later.versions[0] === first.versions[0]]).toEqual([3, false]);
  expect(inspect(later).width).toBeLessThan(before.width);
  expect(inspect(later).rgb.equals(draw('00:00:03').rgb)).toBe(true);
});
