import type { Decoder } from '../../../../native/decoder.ts';
import type { StreamBuffer } from '../../../../native/stream-buffer.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import type { CodecProfile } from '../../../codecs/codec.ts';
import { profileOf } from '../../../codecs/h264/nal-units.ts';
import type { Region } from '../picture.ts';
import { type AccessUnit, AccessUnits } from './access-units.ts';
import { chunksOf, cropOf, EmptyBuffer, UnusableBuffer } from './buffer-layout.ts';
import { openDecoder } from './decoders.ts';
import { Decoding, isWhole } from './decoding.ts';
import type { Reader, Reading } from './reader.ts';

/**
 * Reads an H.264 camera. Each frame builds on those before it, so all are decoded: a snapshot or a late viewer needs
 * the picture at once.
 */
export class H264Reader implements Reader {
  readonly #accessUnits = new AccessUnits();
  readonly #decoding: Decoding;
  /** The decoder is closed after a loss. A new one gives no picture until it has a whole one. */
  #decoder: Decoder | undefined;
  /**
   * The profile is unset from a loss until the next IDR picture, since only from there can a viewer's decoder follow.
   * No frame passes through meanwhile.
   */
  #profile: CodecProfile | undefined;
  #hasBSlices = false;

  constructor(assumed: Colour) {
    this.#decoding = new Decoding(assumed);
  }

  read(buffer: StreamBuffer): Reading | undefined {
    let unit: AccessUnit | undefined;
    try {
      unit = this.#accessUnits.add(chunksOf(buffer)[0].data);
    } catch (error) {
      if (error instanceof EmptyBuffer) return undefined;
      this.#accessUnits.reset();
      this.close();
      throw error;
    }
    try {
      return unit && this.#decode(unit, cropOf(buffer));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  close(): void {
    this.#decoder?.close();
    this.#decoder = undefined;
    this.#profile = undefined;
  }

  #decode({ data, isIdr, isEntry, hasBSlices }: AccessUnit, crop: Region | undefined): Reading | undefined {
    if (isEntry) this.#decoder ??= openDecoder('h264');
    if (!this.#decoder) throw new UnusableBuffer('the H.264 stream has had no keyframe or recovery point');
    if (isIdr) this.#profile = profileOf(data);
    this.#hasBSlices ||= hasBSlices;
    const image = this.#decoding.decode(this.#decoder, data, crop);
    const { kept } = this.#decoding;
    if (!image || !kept) {
      // Viewers miss this frame, so they could not decode the next.
      this.#profile = undefined;
      return undefined;
    }
    const profile = this.#profile;
    // WebRTC and our MP4 fragments need frames in the order in which they are shown.
    const isInOrder = !image.reorders && !this.#hasBSlices;
    const canPass = profile !== undefined && isInOrder && isWhole(kept.crop, image) && kept.picture.layout === 'i420';
    const { width, height } = image;
    return {
      coded: canPass ? { codec: 'h264', data, keyframe: isIdr, profile, width, height } : undefined,
      pixels: () => kept,
    };
  }
}
