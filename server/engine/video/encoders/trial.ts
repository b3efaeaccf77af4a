// Tries a hardware encoder on a known picture. A device can open, and even give packets, and still get the picture
// wrong.

import { CodecError } from '../../../../native/codec.ts';
import type { DecodedImage } from '../../../../native/decoder.ts';
import type { EncodedPacket } from '../../../../native/encoder.ts';
import type { Plane } from '../../../../native/plane.ts';
import { I420ToNV12, type Size } from '../../../../native/yuv.ts';
import { Canvas, planeSize } from '../picture.ts';
import { openDecoder } from '../readers/decoders.ts';
import type { Encoder, EncoderInput } from './candidates.ts';

const PICTURES = 6;
/**
 * An encoder may be behind by this many pictures. FFmpeg takes one packet for each picture, so one that is further
 * behind never catches up.
 */
const MAX_PICTURES_BEHIND = 1;
/** The test picture has this many patches across, and as many down. */
const PATCHES = 4;
/** The limit for the patches' mean error. The coarsest quantiser stays below it, and a wrong stride is far above it. */
const MAX_ERROR = 12;

const pause = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Returns a patch's level. Neighbouring patches differ widely, and each plane has another pattern. */
const levelOf = (plane: number, column: number, row: number) =>
  48 + ((column * 2 + row * (plane + 1) + plane) % 5) * 40;

function drawCard(size: Size): readonly Plane[] {
  const planes = new Canvas().planes('i420', size);
  for (const [plane, { data, stride }] of planes.entries()) {
    const { width, height } = planeSize('i420', size, plane);
    for (let y = 0; y < height; y++) {
      for (let column = 0; column < PATCHES; column++) {
        const start = y * stride + Math.ceil((column * width) / PATCHES);
        data.fill(levelOf(plane, column, Math.floor((y * PATCHES) / height)), start, y * stride + width);
      }
    }
  }
  return planes;
}

/** Returns the mean error at the patches' centres, in the plane where it is worst. */
function errorOf(image: DecodedImage): number {
  const errors = image.planes.map(({ data, stride }, plane) => {
    const { width, height } = planeSize('i420', image, plane);
    let sum = 0;
    for (let patch = 0; patch < PATCHES ** 2; patch++) {
      const column = patch % PATCHES;
      const row = Math.floor(patch / PATCHES);
      const x = Math.floor(((column + 0.5) * width) / PATCHES);
      const y = Math.floor(((row + 0.5) * height) / PATCHES);
      sum += Math.abs((data[y * stride + x] ?? 0) - levelOf(plane, column, row));
    }
    return sum / PATCHES ** 2;
  });
  return Math.max(...errors);
}

function encodeCard(encoder: Encoder, input: EncoderInput): EncodedPacket[] {
  let planes = drawCard(input);
  if (encoder.layout === 'nv12') {
    const i420 = planes;
    planes = new Canvas().planes('nv12', input);
    I420ToNV12(i420, planes, input);
  }
  const intervalMs = 1000 / input.frameRate;
  const packets: EncodedPacket[] = [];
  for (let sent = 0; sent < PICTURES; sent++) {
    // A device that works in the background gets the time that it would have between real pictures.
    if (packets.length < sent) pause(Math.min(intervalMs, 40));
    packets.push(...encoder.encode(planes, Math.round(sent * intervalMs * 1000), sent === 0));
  }
  return packets;
}

function faultIn(image: DecodedImage, { width, height, colour }: EncoderInput): string | undefined {
  if (image.width !== width || image.height !== height)
    return `makes ${image.width}x${image.height} of ${width}x${height}`;
  if (image.layout !== 'i420' || errorOf(image) > MAX_ERROR) return `gives wrong colours at ${width}x${height}`;
  // A stream that states no range is taken as limited.
  const { matrix, range = 'limited' } = image.colour;
  return matrix === colour.matrix && range === colour.range ? undefined : 'does not state its colours';
}

/** Throws an error that names what the encoder gets wrong. The caller must close the encoder afterwards. */
export function assertEncodesRight(encoder: Encoder, input: EncoderInput): void {
  const failure = (fault: string) => new Error(`${encoder.name} ${fault}`);
  const packets = encodeCard(encoder, input);
  const behind = PICTURES - packets.length;
  if (packets.length === 0) throw failure('gives no output');
  if (!packets[0]?.keyframe) throw failure('did not begin with a keyframe');
  if (behind > MAX_PICTURES_BEHIND) throw failure(`delays every picture by ${behind} others`);

  let fault: string | undefined = 'makes nothing that can be decoded';
  const decoder = openDecoder('h264');
  try {
    for (const { data } of packets) {
      decoder.decode(data, (image) => {
        fault = faultIn(image, input);
      });
    }
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    fault = 'makes a damaged stream';
  } finally {
    decoder.close();
  }
  if (fault) throw failure(fault);
}
