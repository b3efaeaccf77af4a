import { expect, test } from 'vitest';
import { LossWatch } from '../../../server/codecs/h264/loss-watch.ts';

const unit = (header, bits) =>
  Buffer.from([header, ...`${bits}1`.match(/.{1,8}/g).map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2))]);
/** A baseline SPS with four bits of `frame_num`. */
const spsOf = (allowsGaps) => unit(0x67, `01000010110000000001111011011010${allowsGaps ? 1 : 0}11`);
const sliceOf = (number, isIdr) => unit(isIdr ? 0x65 : 0x41, `111${number.toString(2).padStart(4, '0')}`);

/** Returns the positions of the pictures that follow a loss. The first picture is an IDR picture. */
function lossesIn(numbers, { allowsGaps = false } = {}) {
  const watch = new LossWatch();
  return numbers.flatMap((number, at) =>
    watch.followsLoss(sliceOf(number, at === 0), at === 0 ? spsOf(allowsGaps) : undefined) ? at : [],
  );
}

test.each([
  ['a gap is a loss, each time', [0, 1, 3, 4, 6], [2, 4]],
  ['a wrap is none', [...Array(16).keys(), 0, 1], []],
  ['a camera that never counts has none', [0, 0, 0, 0], []],
  ['a camera that wraps early is believed from the second time on', [0, 1, 2, 0, 1, 2, 0, 1, 2, 0], [3]],
  ['a camera that counts in twos is soon left alone', [0, 2, 4, 6, 8, 10, 12, 14], [1, 2, 3, 4]],
])('%s', (_, numbers, losses) => {
  expect(lossesIn(numbers)).toEqual(losses);
});

test('a stream that declares gaps has no losses', () => {
  expect(lossesIn([0, 1, 3], { allowsGaps: true })).toEqual([]);
});
