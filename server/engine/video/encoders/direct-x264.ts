import type { CodecOptions } from '../../../../native/codec.ts';
import type { EncodedPacket } from '../../../../native/encoder.ts';
import type { Plane } from '../../../../native/plane.ts';
import { macroblocksIn, X264 } from '../../../../native/x264.ts';
import { InsertedFrames } from '../../../codecs/h264/inserted-frames.ts';
import { BandTracker, bandCountOf } from '../bands.ts';
import type { Picture } from '../picture.ts';
import type { Encoder, EncoderInput } from './candidates.ts';
import { PatchFinder, type ScreenPicture } from './patch-finder.ts';
import type { Coding } from './quantisers.ts';
import { RateControl } from './rate-control.ts';
import { finerStepsFor, ScreenRateControl } from './screen-rate-control.ts';

/**
 * x264 takes a forced quantiser only between those of its I frames and its B frames. These ratios put the two as far
 * apart as it allows, which is 20 steps on either side of `qp`.
 */
const quantisersAround = (qp: number) => ({ qp, ipratio: 10, pbratio: 10 });
/** The first value reaches the coarsest quantiser, 51, and the second reaches 1. */
const MIDDLE_QUANTISER = { usual: 31, finest: 21 };
/**
 * These drop a sensor's noise while quantising, and not in a pass after it. That saves up to a sixth of the time, for
 * at most 0.3 dB.
 */
const EARLY_DENOISING = { 'dct-decimate': 0, 'deadzone-inter': 27 };
/** A screen has no noise. What x264 would drop as noise is the detail that sharpens text. */
const FINE_DETAIL = { 'dct-decimate': 0, 'deadzone-inter': 11 };
/** x264's psychovisual tuning codes 4:4:4 colours six steps coarser, which would undo much of their use. */
const SHARP_COLOURS = { psy: 0 };

/**
 * Runs x264 with our `RateControl` in place of its own. x264's own searches every picture for motion a second time,
 * only to predict its size. The last frames predict that well enough, and a frame that proves far too large is
 * coded again.
 */
export class DirectX264 implements Encoder {
  readonly name = 'libx264';
  readonly layout: 'i420' | 'i444';

  readonly #x264: X264;
  readonly #input: EncoderInput;
  readonly #rate: RateControl | ScreenRateControl;
  readonly #finerSteps: number;
  readonly #tracker = new BandTracker();
  readonly #inserted: InsertedFrames;
  readonly #patches: PatchFinder | undefined;
  /** The versions of the last picture that was not sent as a patch. */
  #lastVersions: readonly number[] = [];
  #last: Coding | undefined;

  /** Takes the same options as an encoder of libavcodec. */
  constructor(input: EncoderInput, options: CodecOptions) {
    const { b, bufsize, threads = 1, 'slice-max-size': maxSliceBytes = 0 } = options;
    const { width, height, frameRate, colour, isVariableRate } = input;
    const target = { bitrate: Number(b), bufferBits: Number(bufsize), frameRate, pixels: width * height };
    this.#input = input;
    this.layout = input.hasFullChroma ? 'i444' : 'i420';
    this.#rate = isVariableRate ? new ScreenRateControl(target) : new RateControl(target);
    this.#finerSteps = isVariableRate ? finerStepsFor(target) : 0;
    this.#inserted = new InsertedFrames(macroblocksIn(width) * macroblocksIn(height));
    // A patch frame is 4:2:0 and has one slice, so a stream in 4:4:4 or with a limit on its slices gets none.
    if (isVariableRate && !input.hasFullChroma && !maxSliceBytes) this.#patches = new PatchFinder(input);
    const settings = {
      ...quantisersAround(Math.max(MIDDLE_QUANTISER.usual - this.#finerSteps, MIDDLE_QUANTISER.finest)),
      ...(isVariableRate ? FINE_DETAIL : EARLY_DENOISING),
      ...(input.hasFullChroma && SHARP_COLOURS),
      threads,
      'slice-max-size': maxSliceBytes,
      fps: frameRate,
      keyint: 'infinite',
      colormatrix: colour.matrix === 'bt709' ? 'bt709' : 'smpte170m',
      fullrange: colour.range === 'full' ? 'on' : 'off',
      colorprim: 'bt709',
      transfer: 'iec61966-2-1',
    };
    this.#x264 = new X264({ width, height, layout: this.layout }, settings, { skipsUnchanged: isVariableRate });
  }

  get canSharpen(): boolean | undefined {
    return this.#rate instanceof ScreenRateControl ? this.#rate.canSharpen : undefined;
  }

  isReadyAt(timeUs: number): boolean {
    return !(this.#rate instanceof ScreenRateControl) || this.#rate.isReadyAt(timeUs);
  }

  encode(
    picture: readonly Plane[],
    timeUs: number,
    wantsKeyframe: boolean,
    versions?: Picture['versions'],
  ): EncodedPacket[] {
    if (!this.#input.isVariableRate) return [this.#code(picture, timeUs, wantsKeyframe, [])];
    const screen = this.#compare(picture, timeUs, versions);
    const patch = wantsKeyframe ? undefined : this.#patch(screen);
    if (patch) return [patch];
    this.#lastVersions = screen.versions;
    this.#patches?.follow(screen);
    return [this.#code(picture, timeUs, wantsKeyframe, screen.unchanged)];
  }

  close(): void {
    this.#x264.close();
  }

  /** Returns a patch frame, if the change is small enough for one. */
  #patch(screen: ScreenPicture): EncodedPacket | undefined {
    if (!(this.#rate instanceof ScreenRateControl)) return undefined;
    const raw = this.#patches?.find(screen, this.#rate.patchBitsAt(screen.timeUs));
    if (!raw) return undefined;
    const data = this.#inserted.patch(raw);
    this.#rate.notePatch(screen.timeUs, data.length * 8);
    return { data, pts: screen.timeUs, keyframe: false };
  }

  #code(
    picture: readonly Plane[],
    timeUs: number,
    wantsKeyframe: boolean,
    unchanged: readonly boolean[],
  ): EncodedPacket {
    const changedShare = 1 - unchanged.filter(Boolean).length / bandCountOf(this.#input);
    let data = new Uint8Array();
    let keyframesCoded = 0;
    // x264 would skip every macroblock of such a picture too, but only after it has copied and visited them all.
    const addsNothing = ({ quantiser, keyframe }: Coding) =>
      changedShare === 0 && !keyframe && this.#last !== undefined && quantiser >= this.#last.quantiser;
    const code = (coding: Coding) => {
      const { quantiser, keyframe } = coding;
      if (addsNothing(coding)) data = this.#inserted.skip();
      else data = this.#x264.encode(picture, quantiser - this.#finerSteps, keyframe, unchanged);
      if (keyframe) keyframesCoded++;
      return data.length * 8;
    };
    const coding = this.#rate.fit(timeUs, wantsKeyframe, code, changedShare);
    // Two keyframes in a row must differ in `idr_pic_id`. x264 alternates it for every try, also for those that were
    // not sent. After an even number of tries, one more sets it right.
    if (coding.keyframe && this.#last?.keyframe && keyframesCoded % 2 === 0) code(coding);
    if (!addsNothing(coding)) this.#inserted.follow(data, coding.keyframe);
    this.#last = coding;
    return { data, pts: timeUs, keyframe: coding.keyframe };
  }

  /** A picture that was scaled or turned, or that came as YUV, has no versions. Its pixels are compared here. */
  #compare(planes: readonly Plane[], timeUs: number, given: Picture['versions']): ScreenPicture {
    const { width, height } = this.#input;
    const versions = given ?? this.#tracker.keep({ layout: this.layout, planes, width, height }).versions;
    const before = this.#lastVersions;
    const unchanged = versions.slice(0, bandCountOf(this.#input)).map((version, index) => version === before[index]);
    return { planes, versions, unchanged, timeUs };
  }
}
