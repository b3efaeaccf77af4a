import { isDeepStrictEqual } from 'node:util';
import type { VideoEncoder } from '../../../native/codec.ts';
import type { Codec, EncodedFrame } from '../messages.ts';
import { I420Converter } from './convert.ts';
import { type EncoderInput, openEncoder } from './encoders.ts';
import type { Frame } from './video-capture.ts';

/** Receivers treat equal timestamps as one frame. */
const MIN_STEP_US = 1000;

/** 4:2:0 codecs need even sizes. An odd edge loses one pixel; scaling would blur them all. */
const evenSide = (side: number) => Math.max(side - (side % 2), 2);

/** One encoded form of a capture. Its encoder follows changes of size, rate and colour. */
export class Rendition {
  wantsKeyframe = true;

  readonly #codec: Codec;
  readonly #converter = new I420Converter();
  #encoder: VideoEncoder | undefined;
  #input: EncoderInput | undefined;
  #lastTimeUs = 0;

  constructor(codec: Codec) {
    this.#codec = codec;
  }

  encode({ picture, frameRate, timeUs }: Frame): EncodedFrame[] {
    const size = { width: evenSide(picture.width), height: evenSide(picture.height) };
    const trimmed = { width: Math.min(picture.width, size.width), height: Math.min(picture.height, size.height) };
    const { planes, colour } = this.#converter.convert({ ...picture, ...trimmed }, size);
    const encoder = this.#encoderFor({ ...size, frameRate, colour });
    this.#lastTimeUs = Math.max(timeUs, this.#lastTimeUs + MIN_STEP_US);
    const packets = encoder.encode(planes, this.#lastTimeUs, this.wantsKeyframe);
    this.wantsKeyframe = false;
    return packets.map((packet) => ({ ...packet, ...size }));
  }

  close(): void {
    this.#encoder?.close();
    this.#encoder = undefined;
  }

  #encoderFor(input: EncoderInput): VideoEncoder {
    if (!isDeepStrictEqual(input, this.#input)) this.close();
    this.#input = input;
    this.#encoder ??= openEncoder(this.#codec, input);
    return this.#encoder;
  }
}
