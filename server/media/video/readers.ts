// One reader for each kind of capture format. Each turns a producer's buffer into pixels of our own.
import { type DecodedImage, Decoder } from '../../../native/decoder.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import type { Size } from '../../../native/yuv.ts';
import { messageOf } from '../../errors.ts';
import { fitsLimit, MAX_PIXELS, RAW_FORMATS, type RawFormat, SIZE_LIMIT } from '../formats.ts';
import { ParameterSets, profileLevelOf } from '../h264.ts';
import { chunksOf, clampCrop, cropOf, planesOf, UnusableBuffer } from './buffer-layout.ts';
import { importDecoded, importPicture } from './import.ts';
import { completeJpeg } from './jpeg.ts';
import type { Negotiated } from './negotiation.ts';
import { Canvas, type Picture, type Region } from './picture.ts';

/** A camera's own compressed frame, complete in itself as far as its codec allows. */
export interface Coded extends Size {
  readonly format: 'MJPG' | 'H264';
  readonly data: Uint8Array<ArrayBuffer>;
  readonly keyframe: boolean;
  /** H.264's `profile_idc`. */
  readonly profile?: number;
}

export interface Reading {
  /** Set if it may be passed on as it is. */
  readonly coded?: Coded;
  /** The cropped picture, with where it lay. If this frame turns out to be damaged, the last good one. */
  pixels(): { picture: Picture; crop: Region } | undefined;
}

export interface Reader {
  /** Throws UnusableBuffer for a buffer that holds no frame. The reading is valid until the next one. */
  read(buffer: StreamBuffer): Reading;
  close?(): void;
}

/** libavcodec counts its alignment padding against the limit. */
export const DECODER_OPTIONS = { max_pixels: MAX_PIXELS + 64 * 8192, threads: 1 };

const isWhole = (crop: Region, size: Size) => crop.width === size.width && crop.height === size.height;

function assertFits(size: Size): void {
  if (!fitsLimit(size)) throw new UnusableBuffer(`a frame is ${size.width}x${size.height}; the limit is ${SIZE_LIMIT}`);
}

function rawReader(format: RawFormat, negotiated: Negotiated): Reader {
  const canvas = new Canvas();
  return {
    read(buffer) {
      const planes = planesOf(buffer, RAW_FORMATS[format], negotiated);
      const crop = clampCrop(cropOf(buffer), negotiated);
      const picture = importPicture({ format, planes, crop, colour: negotiated.colour }, canvas);
      return { pixels: () => ({ picture, crop }) };
    },
  };
}

/** Decodes into memory of our own, where the last good picture stays. */
class Decoding {
  kept: ReturnType<Reading['pixels']>;
  /** Of the kept picture, before its crop. */
  image: Pick<DecodedImage, 'width' | 'height' | 'reorders'> | undefined;

  readonly #decoder: Decoder;
  readonly #negotiated: Negotiated;
  readonly #canvas = new Canvas();

  constructor(decoder: string, negotiated: Negotiated) {
    this.#decoder = new Decoder(decoder, DECODER_OPTIONS);
    this.#negotiated = negotiated;
  }

  decode(data: Uint8Array, claimedCrop: Region | undefined): void {
    try {
      this.#decoder.decode(data, (image) => {
        assertFits(image);
        const crop = clampCrop(claimedCrop, image);
        this.kept = { picture: importDecoded(image, crop, this.#negotiated.colour, this.#canvas), crop };
        this.image = { width: image.width, height: image.height, reorders: image.reorders };
      });
    } catch (error) {
      throw error instanceof UnusableBuffer ? error : new UnusableBuffer(`a frame is unusable: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.#decoder.close();
  }
}

/** Every JPEG stands alone, so one is decoded only if somebody wants its pixels. */
function jpegReader(negotiated: Negotiated): Reader {
  const decoding = new Decoding('mjpeg', negotiated);
  return {
    read(buffer) {
      const jpeg = completeJpeg(chunksOf(buffer)[0].data);
      assertFits(jpeg);
      const crop = clampCrop(cropOf(buffer), jpeg);
      // The first is decoded at once, so that there is always a good picture to fall back on.
      let isDecoded = !decoding.kept;
      if (isDecoded) decoding.decode(jpeg.data, crop);
      return {
        coded: isWhole(crop, jpeg) ? { ...jpeg, format: 'MJPG', keyframe: true } : undefined,
        pixels() {
          try {
            if (!isDecoded) decoding.decode(jpeg.data, crop);
          } catch {
            // the last good picture stands in
          }
          isDecoded = true;
          return decoding.kept;
        },
      };
    },
    close: () => decoding.close(),
  };
}

/** Every frame builds on those before, so all are decoded: a snapshot or a late viewer needs the picture at once. */
function h264Reader(negotiated: Negotiated): Reader {
  const decoding = new Decoding('h264', negotiated);
  const parameterSets = new ParameterSets();
  let profile: number | undefined;
  let isIntact = false;
  return {
    read(buffer) {
      const wasIntact = isIntact;
      isIntact = false; // until this frame has proved good
      const { data, keyframe } = parameterSets.complete(chunksOf(buffer)[0].data);
      if (!wasIntact && !keyframe) throw new UnusableBuffer('the H.264 stream has had no keyframe');
      if (keyframe) profile = Number.parseInt(profileLevelOf(data)?.slice(0, 2) ?? '', 16);
      decoding.decode(data, cropOf(buffer));
      isIntact = true;
      const { kept, image } = decoding;
      if (!kept || !image) throw new UnusableBuffer('the H.264 stream has given no picture');
      // WebRTC and our MP4 fragments take frames in the order in which they are shown.
      const canPass = isWhole(kept.crop, image) && !image.reorders && kept.picture.layout === 'i420';
      const { width, height } = image;
      return {
        coded: canPass ? { format: 'H264', data, keyframe, profile, width, height } : undefined,
        pixels: () => kept,
      };
    },
    close: () => decoding.close(),
  };
}

export function openReader(negotiated: Negotiated): Reader {
  const { format } = negotiated;
  if (format === 'MJPG') return jpegReader(negotiated);
  return format === 'H264' ? h264Reader(negotiated) : rawReader(format, negotiated);
}
