import type { CodecOptions } from '../../../../native/codec.ts';
import type { EncodedPacket } from '../../../../native/encoder.ts';
import type { Plane } from '../../../../native/plane.ts';
import { X264 } from '../../../../native/x264.ts';
import type { EncoderInput } from './candidates.ts';
import { type Coding, RateControl } from './rate-control.ts';

/**
 * x264 takes a forced quantiser only between those of its I frames and its B frames. These ratios put the two at 11 and
 * 51.
 */
const ANY_QUANTISER = { qp: 31, ipratio: 10, pbratio: 10 };
/**
 * These drop a sensor's noise while quantising, and not in a pass after it. That saves up to a sixth of the time, for
 * at most 0.3 dB.
 */
const EARLY_DENOISING = { 'dct-decimate': 0, 'deadzone-inter': 27 };

/**
 * Runs x264 with our `RateControl` in place of its own. x264's own searches every picture for motion a second time,
 * only to predict its size. A camera's last frames predict that well enough, and a frame that proves far too large is
 * coded again.
 */
export class DirectX264 {
  readonly name = 'libx264';
  readonly layout = 'i420';

  readonly #x264: X264;
  readonly #rate: RateControl;
  #wasKeyframe = false;

  /** Takes the same options as an encoder of libavcodec. */
  constructor(input: EncoderInput, options: CodecOptions) {
    const { b, bufsize, threads = 1, 'slice-max-size': maxSliceBytes = 0 } = options;
    const { width, height, frameRate, colour } = input;
    this.#rate = new RateControl({
      bitrate: Number(b),
      bufferBits: Number(bufsize),
      frameRate,
      pixels: width * height,
    });
    this.#x264 = new X264(input, {
      ...ANY_QUANTISER,
      ...EARLY_DENOISING,
      threads,
      'slice-max-size': maxSliceBytes,
      fps: frameRate,
      keyint: 'infinite',
      colormatrix: colour.matrix === 'bt709' ? 'bt709' : 'smpte170m',
      fullrange: colour.range === 'full' ? 'on' : 'off',
      colorprim: 'bt709',
      transfer: 'iec61966-2-1',
    });
  }

  encode(picture: readonly Plane[], timeUs: number, wantsKeyframe: boolean): EncodedPacket[] {
    let data = new Uint8Array();
    let keyframesCoded = 0;
    const code = ({ quantiser, keyframe }: Coding) => {
      data = this.#x264.encode(picture, quantiser, keyframe);
      if (keyframe) keyframesCoded++;
      return data.length * 8;
    };
    const coding = this.#rate.fit(timeUs, wantsKeyframe, code);
    // Two keyframes in a row must differ in `idr_pic_id`. x264 alternates it for every try, also for those that were
    // not sent. After an even number of tries, one more sets it right.
    if (coding.keyframe && this.#wasKeyframe && keyframesCoded % 2 === 0) code(coding);
    this.#wasKeyframe = coding.keyframe;
    return [{ data, pts: timeUs, keyframe: coding.keyframe }];
  }

  close(): void {
    this.#x264.close();
  }
}
