import type { StreamBuffer } from '../../../../native/stream-buffer.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import { profileOf } from '../../../codecs/h264/nal-units.ts';
import type { Region } from '../picture.ts';
import { type AccessUnit, AccessUnits } from './access-units.ts';
import { chunksOf, clampCrop, cropOf, EmptyBuffer, UnusableBuffer } from './buffer-layout.ts';
import { isUsable, isWhole } from './decoding.ts';
import { DeferredDecoder } from './deferred-decoder.ts';
import type { Coded, Reader, Reading } from './reader.ts';

type Passable = Pick<Coded, 'profile' | 'width' | 'height'>;

/**
 * Reads an H.264 camera. Decoding one IDR picture shows whether the stream can pass through. From then on, its frames
 * are decoded only when somebody needs pixels.
 */
export class H264Reader implements Reader {
  readonly #accessUnits = new AccessUnits();
  readonly #decoder: DeferredDecoder;
  /** Whether every frame has come since one at which decoding can start. */
  #isUnbroken = false;
  /**
   * The profile is unset from a loss until the next IDR picture, since only from there can a viewer's decoder follow.
   * No frame passes through meanwhile.
   */
  #profile: Coded['profile'];
  /** This is set while the frames pass through. */
  #passable: Passable | undefined;
  #sps: Buffer | undefined;
  #hasBSlices = false;

  readonly #pixels = () => this.#unlessDamaged(() => this.#decoder.newest());
  readonly #catchUp = () => this.#unlessDamaged(() => this.#decoder.catchUp()) ?? true;

  constructor(assumed: Colour) {
    this.#decoder = new DeferredDecoder(assumed);
  }

  read(buffer: StreamBuffer): Reading | undefined {
    let unit: AccessUnit | undefined;
    try {
      unit = this.#accessUnits.add(chunksOf(buffer)[0].data);
    } catch (error) {
      if (error instanceof EmptyBuffer) return undefined;
      this.#accessUnits.reset();
      // The backlog stays, because the last good picture may still be asked for.
      this.#noteLoss();
      throw error;
    }
    try {
      return unit && this.#take(unit, cropOf(buffer));
    } catch (error) {
      if (this.#isUnbroken) this.close();
      throw error;
    }
  }

  close(): void {
    this.#decoder.close();
    this.#noteLoss();
  }

  #noteLoss(): void {
    this.#isUnbroken = false;
    this.#profile = undefined;
    this.#passable = undefined;
  }

  #take(unit: AccessUnit, crop: Region | undefined): Reading | undefined {
    const { data, isIdr, isEntry, sps } = unit;
    if (unit.followsLoss) this.#noteLoss();
    if (!this.#isUnbroken) {
      if (!isEntry) throw new UnusableBuffer('the H.264 stream has had no keyframe or recovery point');
      this.#decoder.close();
      this.#isUnbroken = true;
    }
    if (isIdr) this.#profile = profileOf(data);
    this.#hasBSlices ||= unit.hasBSlices;
    const hasNewSps = sps !== undefined && !this.#sps?.equals(sps);
    if (hasNewSps) this.#sps = Buffer.from(sps);

    const known = hasNewSps || this.#hasBSlices ? undefined : this.#passable;
    if (known && isWhole(clampCrop(crop, known), known)) this.#decoder.defer(data, isIdr);
    else if (!this.#decodeNow(unit, crop)) return undefined;
    return { coded: this.#codedOf(unit), pixels: this.#pixels, catchUp: this.#catchUp };
  }

  #codedOf({ data, isIdr }: AccessUnit): Coded | undefined {
    if (!this.#passable) return undefined;
    const { profile, width, height } = this.#passable;
    return { codec: 'h264', data, keyframe: isIdr, profile, width, height };
  }

  /** Decodes a frame, and learns from it whether the stream can pass through. Returns whether it gave a picture. */
  #decodeNow({ data, isIdr }: AccessUnit, crop: Region | undefined): boolean {
    this.#passable = undefined;
    const image = this.#decoder.decode(data, isIdr, crop);
    const pixels = this.#decoder.newest();
    if (!image || !pixels) {
      // Viewers miss this frame, so they could not decode the next.
      this.#profile = undefined;
      return false;
    }
    // WebRTC and our MP4 fragments need frames in the order in which they are shown.
    const isInOrder = !image.reorders && !this.#hasBSlices;
    if (this.#profile && isInOrder && isWhole(pixels.crop, image) && pixels.picture.layout === 'i420') {
      this.#passable = { profile: this.#profile, width: image.width, height: image.height };
    }
    return true;
  }

  /** A frame of the backlog that proves damaged counts as a loss. */
  #unlessDamaged<Result>(decode: () => Result): Result | undefined {
    let result: Result | undefined;
    const wasUsable = isUsable(() => {
      result = decode();
    });
    if (!wasUsable) this.close();
    return result;
  }
}
