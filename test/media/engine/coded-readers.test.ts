// The ways in which real cameras' MJPEG and H.264 differ from the textbook.
import fc from 'fast-check';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { isSlice, NAL, nalUnitsOf, toAnnexB, typeOf } from '../../../server/codecs/h264/nal-units.ts';
import { colourInSps } from '../../../server/codecs/h264/sps.ts';
import { toPixels } from '../../../server/engine/video/convert.ts';
import { UnusableBuffer } from '../../../server/engine/video/readers/buffer-layout.ts';
import { openReader } from '../../../server/engine/video/readers/open-reader.ts';
import { CHUNK_FLAG } from '../../../server/pipewire/spa.ts';
import { readCard } from '../../support/card.ts';
import { encodeCard, h264Card, jpegCard } from '../../support/coded.ts';
import { decodeImage } from '../../support/gateway.ts';
import { closeAfterTest } from '../../support/processes.ts';

const CORRUPTED = Symbol('a buffer that is flagged');

/** For each buffer: the card's state and the frame to pass on, `none` if it rightly has no picture, or `dropped`. */
function read(format, buffers) {
  const reader = closeAfterTest(openReader({ format, colour: { matrix: 'bt601', range: 'full' } }));
  return buffers.map((bytes) => {
    const memory = Buffer.concat([bytes === CORRUPTED ? Buffer.of(1) : bytes, Buffer.of(0xee)]);
    const chunk = Int32Array.of(0, memory.length - 1, 0, bytes === CORRUPTED ? CHUNK_FLAG.CORRUPTED : 0);
    try {
      const reading = reader.read({ blocks: [{ memory, chunk }], metas: new Map() });
      if (!reading) return { shows: 'none' };
      const { frame, colourError } = readCard({ ...toPixels(reading.pixels().picture, 'rgb'), channels: 3 });
      return { shows: colourError <= 10 && frame !== null ? frame : 'garbage', coded: reading.coded };
    } catch (error) {
      if (!(error instanceof UnusableBuffer)) throw error;
      return { shows: 'dropped' };
    }
  });
}
const shown = (results) => results.map(({ shows }) => shows);

describe('MJPEG', () => {
  const frames = jpegCard();
  const insertAt =
    (marker, ...bytes) =>
    (jpeg) => {
      const at = jpeg.indexOf(Buffer.of(0xff, marker));
      return Buffer.concat([jpeg.subarray(0, at), Buffer.from(bytes), jpeg.subarray(at)]);
    };
  const padded = (jpeg) => Buffer.concat([jpeg, Buffer.alloc(4096)]);

  test.each([
    ['a stray byte between segments', insertAt(0xdb, 0)],
    ['stray bytes that look like markers', insertAt(0xc0, 0x12, 0xff, 0x00, 0xff, 0x7a, 0xff, 0xd3)],
    ['fill bytes before the scan', insertAt(0xda, 0xff, 0xff, 0xff)],
    ['bytes before the start marker', insertAt(0xd8, 0, 0, 0, 7)],
    ['an end marker before the frame header', insertAt(0xc0, 0xff, 0xd9)],
    ['a thumbnail', insertAt(0xdb, 0xff, 0xe1, 0, 10, 0xff, 0xd8, 0xff, 0xda, 0, 2, 0xff, 0xd9)],
    ['fill bytes before the end marker', insertAt(0xd9, 0xff, 0xff)],
    ['two end markers', insertAt(0xd9, 0xff, 0xd9)],
    ['no end marker', (jpeg) => jpeg.subarray(0, -2)],
    ['half an end marker', (jpeg) => jpeg.subarray(0, -1)],
    ['padding in place of the end marker', (jpeg) => padded(jpeg.subarray(0, -2))],
  ])('with %s is shown, and passed on as a file that libjpeg takes without a warning', async (_, change) => {
    const results = read('MJPG', frames.map(change));
    expect(shown(results)).toEqual([0, 1, 2, 3]);
    const png = await sharp(results[2].coded.data, { failOn: 'warning' }).png().toBuffer();
    expect(readCard(await decodeImage(png)).frame).toBe(2);
  });

  test.each([
    ['in its header', (jpeg) => jpeg.subarray(0, 90)],
    ['in the middle', (jpeg) => jpeg.subarray(0, jpeg.length >> 1)],
    ['near its end', (jpeg) => jpeg.subarray(0, -40)],
    ['and padded', (jpeg) => padded(jpeg.subarray(0, jpeg.length >> 1))],
    ['and followed by the next', (jpeg) => Buffer.concat([jpeg.subarray(0, jpeg.length >> 1), frames[3]])],
  ])('that is cut short %s is dropped', (_, cut) => {
    expect(shown(read('MJPG', [frames[0], cut(frames[1]), frames[2]]))).toEqual([0, 'dropped', 2]);
  });

  test.each(['\0', '\xff\0', '\x12\x34\0'])('with %j before each restart marker is whole', (stray) => {
    const sliced = encodeCard(
      { frames: 1, range: 'full' },
      '-pix_fmt yuvj422p -q:v 2 -threads 4 -thread_type slice -f mjpeg',
    );
    const padded = Buffer.from(sliced.toString('latin1').replace(/\xff[\xd0-\xd7]/g, `${stray}$&`), 'latin1');
    expect(padded.length).toBeGreaterThan(sliced.length + 10);
    expect(shown(read('MJPG', [padded, padded.subarray(0, -2), padded.subarray(0, padded.length >> 1)]))).toEqual([
      0,
      0,
      'dropped',
    ]);
  });

  test.each([
    [
      'in limited range',
      () => encodeCard({ frames: 1 }, '-pix_fmt yuv422p -color_range tv -strict -1 -q:v 2 -f mjpeg'),
    ],
    ['that is progressive', () => sharp(frames[0]).jpeg({ progressive: true, quality: 95 }).toBuffer()],
  ])('%s has its colours', async (_, make) => {
    expect(shown(read('MJPG', [await make()]))).toEqual([0]);
  });

  test('that is damaged anywhere costs at most that frame', () => {
    const damage = fc.array(fc.tuple(fc.nat(400), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.property(damage, (changes) => {
      const broken = Buffer.from(frames[1]);
      for (const [at, byte] of changes) broken[at] = byte;
      return shown(read('MJPG', [broken, frames[2]]))[1] === 2;
    });
    expect(fc.check(property, { seed: 13, numRuns: 400 })).toMatchObject({ failed: false, counterexample: null });
  });

  test('that no longer decodes does not pass for new pictures', () => {
    const withoutComponents = Buffer.from(frames[1]);
    withoutComponents[withoutComponents.indexOf(Buffer.of(0xff, 0xc0)) + 9] = 0;
    const results = read('MJPG', [frames[0], withoutComponents, withoutComponents, frames[3]]);
    expect(shown(results)).toEqual([0, 0, 'dropped', 3]);
  });
});

describe('H.264', () => {
  const card = (params, frames = 12) => h264Card({ profile: 'baseline', frames, params });
  const states = (from, to) => Array.from({ length: to - from }, (_, at) => (from + at) % 4);
  const SEI = toAnnexB([Buffer.of(NAL.sei, 5, 16, ...Buffer.alloc(16, 7), 0x80)]);

  test.each([
    ['only an SEI', SEI],
    ['only a delimiter', toAnnexB([Buffer.of(9, 0x10)])],
    ['nothing', Buffer.alloc(0)],
    ['only zeros', Buffer.alloc(64)],
  ])('a buffer with %s costs no picture, and does not end passthrough', (_, extra) => {
    const results = read(
      'H264',
      card('keyint=99').flatMap((unit) => [extra, unit]),
    );
    expect(shown(results)).toEqual(states(0, 12).flatMap((state) => ['none', state]));
    expect(results.filter(({ coded }) => coded)).toHaveLength(12);
  });

  test('each NAL unit in a buffer of its own still makes whole keyframes', () => {
    const results = read(
      'H264',
      card('keyint=6')
        .flatMap(nalUnitsOf)
        .map((unit) => toAnnexB([unit])),
    );
    const pictures = results.filter(({ shows }) => shows !== 'none');
    expect(shown(pictures)).toEqual(states(0, 12));
    expect(
      shown(
        read(
          'H264',
          pictures.slice(6).map(({ coded }) => coded.data),
        ),
      ),
    ).toEqual(states(6, 12));
  });

  test('slices in buffers of their own are put together', () => {
    const buffers = card('keyint=4:slices=3')
      .flatMap(nalUnitsOf)
      .map((unit) => toAnnexB([unit]));
    const pictures = shown(read('H264', buffers)).filter((shows) => shows !== 'none');
    expect(pictures.slice(-7)).toEqual(states(4, 11));
  });

  test.each([
    ['sar=7/13:overscan=show:colormatrix=bt709:fullrange=on', { matrix: 'bt709', range: 'full' }],
    ['sar=1/1:colormatrix=smpte170m', { matrix: 'bt601', range: 'limited' }],
    ['colormatrix=undef', {}],
  ])('with %s, the colours can be read without the decoder', (params, colour) => {
    const [keyframe] = h264Card({ frames: 1, params });
    expect(colourInSps(nalUnitsOf(keyframe).find((unit) => typeOf(unit) === NAL.sps))).toEqual(colour);
  });

  test('after a loss, nothing shows until the next IDR picture', () => {
    const results = read('H264', card('keyint=6').with(2, CORRUPTED));
    expect(shown(results)).toEqual([0, 1, ...Array(4).fill('dropped'), ...states(6, 12)]);
    expect(results[6].coded.keyframe).toBe(true);
  });

  test.each([1, 2, 14, 15, 16, 17])('frame %i, which is missing with no word of it, counts as a loss', (missing) => {
    const results = read('H264', card('keyint=20', 24).toSpliced(missing, 1));
    expect(shown(results)).toEqual([...states(0, missing), ...Array(19 - missing).fill('dropped'), ...states(20, 24)]);
  });

  test('B pictures, which others do not build on, leave no gap', () => {
    const results = read('H264', h264Card({ frames: 48, bFrames: 3, params: 'keyint=99:b-adapt=0' }));
    expect(shown(results).filter((shows) => shows !== 'none')).toEqual(states(0, 46));
  });

  test.each([
    ['after a loss', (units) => units.with(3, CORRUPTED)],
    ['after a frame is missing', (units) => units.toSpliced(3, 1)],
    ['in mid-stream', (units) => units.slice(3)],
  ])('intra refresh is picked up %s, only once it is whole, and is not passed on', (_, change) => {
    const results = read('H264', change(card('keyint=10:intra-refresh=1:repeat-headers=1', 40)));
    expect(shown(results)).not.toContain('garbage');
    expect(shown(results).slice(-16)).toEqual(states(24, 40));
    expect(results.slice(4).filter(({ coded }) => coded)).toEqual([]);
  });

  test.each([
    ['that are recovery points', (units) => units],
    ['with no SEI, and the parameter sets only at the start', (units) => units.filter(isSlice)],
  ])('I pictures %s are entries', (_, strip) => {
    const [first, ...rest] = h264Card({ frames: 24, bFrames: 1, params: 'keyint=6:open-gop=1:ref=1' });
    const later = rest.map((unit) => toAnnexB(strip(nalUnitsOf(unit))));
    expect(later.flatMap(nalUnitsOf).map(typeOf)).not.toContain(NAL.idr);
    const seen = shown(read('H264', [first, CORRUPTED, ...later.slice(1)]));
    expect(seen).not.toContain('garbage');
    expect(seen.slice(-8)).toEqual(states(15, 23));
  });
});
