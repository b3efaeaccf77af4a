// Reads a publisher's binary message. Every number in it is the publisher's claim, and is checked here.
import {
  decodeFrame,
  type Frame,
  HEADER_BYTES,
  isPictureFormat,
  type PictureFormat,
  PUBLISHED_FORMATS,
  type PublishedFormat,
} from '../../../shared/frames.ts';
import { Refusal } from '../../base/errors.ts';
import { fitsLimit, MAX_PIXELS, SIZE_LIMIT } from '../../codecs/limits.ts';
import { opusFramesIn } from '../../codecs/opus.ts';
import { AS_RAW_FORMAT, RAW_FORMATS } from '../../codecs/pixel-formats.ts';
import { PCM_FRAME_BYTES, SOUND } from '../../codecs/sound.ts';
import { packedPlanes } from '../../engine/video/picture.ts';

/** The largest picture takes this much as RGBA. */
export const MAX_MESSAGE_BYTES = HEADER_BYTES + 4 * MAX_PIXELS;
const MAX_SOUND_SECONDS = 10;
/** Pixels have no entry, because their size says how long they are. */
const MAX_BYTES: Partial<Record<PublishedFormat, number>> = {
  jpeg: 16 << 20,
  h264: 8 << 20,
  pcm: MAX_SOUND_SECONDS * SOUND.rate * PCM_FRAME_BYTES,
  opus: 8 << 10,
};

export type PublishedFrame = Frame & { format: PublishedFormat };

function refuse(cause: string): never {
  throw new Refusal('invalid', cause);
}

const isPublished = (frame: Frame): frame is PublishedFrame => PUBLISHED_FORMATS.some((each) => each === frame.format);

const beginsWithStartCode = ([a, b, c, d]: Uint8Array) => a === 0 && b === 0 && (c === 1 || (c === 0 && d === 1));

function assertPictureFits({ format, width, height, data }: Frame & { format: PictureFormat }): void {
  const size = `${width}x${height}`;
  if (width === 0 || height === 0) refuse(`the header of a picture must state its size, and says ${size}`);
  if (!fitsLimit({ width, height })) refuse(`its picture is ${size}; the limit is ${SIZE_LIMIT}`);
  if (format === 'jpeg') return;
  const { bytes } = packedPlanes(RAW_FORMATS[AS_RAW_FORMAT[format]], { width, height }, new Uint8Array());
  if (data.length !== bytes) refuse(`${format} of ${size} takes ${bytes} bytes, and the message has ${data.length}`);
}

/** Throws a Refusal that says what is wrong with the message. */
export function readPublished(message: Uint8Array): PublishedFrame {
  if (message.length < HEADER_BYTES)
    refuse(`a message of ${message.length} bytes has no header, which takes ${HEADER_BYTES}`);
  const start = (message[2] ?? 0) | ((message[3] ?? 0) << 8);
  const frame = decodeFrame(message) ?? refuse(`there is no format with the number ${message[0]}`);
  if (!isPublished(frame)) return refuse(`${frame.format} cannot be published: use ${PUBLISHED_FORMATS.join(', ')}`);
  if (start < HEADER_BYTES || start >= message.length)
    refuse(`the header says that the frame starts at byte ${start}, in a message of ${message.length} bytes`);

  const { format, data } = frame;
  const limit = MAX_BYTES[format] ?? MAX_MESSAGE_BYTES;
  if (data.length > limit) refuse(`a frame of ${format} has ${data.length} bytes; the limit is ${limit}`);
  if (isPictureFormat(format)) assertPictureFits({ ...frame, format });
  if (format === 'pcm' && data.length % PCM_FRAME_BYTES !== 0)
    refuse(`pcm is 16-bit stereo, so ${data.length} bytes are no whole number of samples`);
  if (format === 'opus' && !opusFramesIn(data)) refuse('a frame of opus must be one packet, of at most 120 ms');
  if (format === 'h264' && !beginsWithStartCode(data))
    refuse('a frame of h264 must be one picture in Annex B, which begins with 00 00 00 01');
  return frame;
}
