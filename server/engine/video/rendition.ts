import { timeAfter } from '../../base/clock.ts';
import { ParameterSets } from '../../codecs/h264/nal-units.ts';
import { bitrateAt, sizeAt } from '../../codecs/ladder.ts';
import { Counters } from '../counters.ts';
import {
  type EncodingSettings,
  isH264,
  isPixels,
  type MediaFrame,
  type RenditionId,
  type VideoOutput,
} from '../messages.ts';
import { I420Converter, toPixels } from './convert.ts';
import {
  candidatesFor,
  defaultBitrate,
  type EncoderInput,
  isSameInput,
  type VideoCodec,
} from './encoders/candidates.ts';
import { type ChainOptions, EncoderChain } from './encoders/chain.ts';
import type { Frame } from './input.ts';
import type { Picture } from './picture.ts';
import type { Coded } from './readers/reader.ts';

/** `profile_idc` of Baseline, Main and High. */
const PROFILES: Partial<Record<VideoOutput, number[]>> = {
  h264: [66],
  'h264-main': [66, 77],
  'h264-high': [66, 77, 100],
};
/** VP8 and JPEG cannot say what colours they hold: both are always BT.601. */
const FIXED_RANGES = { h264: undefined, vp8: 'limited', jpeg: 'full' } as const;

/**
 * One output of a capture. It passes a camera's own frames through where it can, and otherwise encodes. An H.264
 * camera makes no keyframe on request, so a request is served by encoding until the camera's next one.
 */
export class Rendition {
  readonly id: RenditionId<VideoOutput>;
  wantsKeyframe = true;

  readonly #settings: EncodingSettings;
  readonly #onChosen: ChainOptions['onChosen'];
  readonly #counters: Counters;
  readonly #converter = new I420Converter();
  readonly #parameterSets = new ParameterSets();
  #encoding: { input: EncoderInput; bitrate: number; chain: EncoderChain } | undefined;
  #isPassing = false;
  #lastTimeUs = 0;

  /** `settings` are read for every frame, so that their owner can change them. */
  constructor(
    id: RenditionId<VideoOutput>,
    settings: EncodingSettings,
    onChosen: ChainOptions['onChosen'],
    counters = new Counters(),
  ) {
    this.#counters = counters;
    this.id = id;
    this.#settings = settings;
    this.#onChosen = onChosen;
  }

  /** Whether `render` has nothing to add to what `pass` has given. */
  get isPassing(): boolean {
    return this.#isPassing && !this.wantsKeyframe;
  }

  /** Sees every frame as it arrives, since none of a camera's stream may be skipped. Gives it, if it can pass. */
  pass({ coded, timeUs, frameRate }: Frame): MediaFrame[] {
    const wasPassing = this.#isPassing;
    this.#isPassing = coded !== undefined && this.#takes(coded) && (coded.keyframe || this.isPassing);
    if (!coded || !this.#isPassing) return [];
    if (!wasPassing) {
      this.close();
      this.#onChosen('passthrough', []);
    }
    this.wantsKeyframe = false;
    const { data, keyframe, width, height } = coded;
    const fullBitrate = defaultBitrate({ width, height, frameRate });
    return [{ data: data.slice(), keyframe, width, height, fullBitrate, timeUs: this.#stamp(timeUs) }];
  }

  /** Makes the output from the kept frame. */
  render(frame: Frame): MediaFrame[] {
    // A camera's JPEG can be sent again; its H.264 frame cannot.
    if (frame.coded?.format === 'MJPG' && this.#takes(frame.coded)) return this.pass(frame);
    const { output } = this.id;
    const picture = this.#counters.time('convertMs', frame.picture);
    if (!picture) return [];
    const timeUs = this.#stamp(frame.timeUs);
    const keyframe = this.wantsKeyframe;
    this.#isPassing = this.wantsKeyframe = false;
    if (isPixels(output)) return [{ ...this.#counters.time('convertMs', () => toPixels(picture, output)), timeUs }];

    const codec = isH264(output) ? 'h264' : output;
    const converted = this.#counters.time('convertMs', () => this.#convert(picture, codec));
    const { width, height, colour } = converted;
    const { frameRate, isVariableRate } = frame;
    const fullBitrate =
      this.#settings.bitrate ?? defaultBitrate({ width: picture.width, height: picture.height, frameRate });
    const input = { width, height, colour, frameRate, isVariableRate };
    const chain = this.#chainFor(codec, input, bitrateAt(this.id.rung, fullBitrate));
    const packets = this.#counters.time('encodeMs', () => chain.encode(converted, timeUs, keyframe));
    this.#counters.add('framesEncoded');
    return packets.map((packet) => {
      const { data, keyframe } =
        codec === 'h264' && packet.keyframe ? this.#parameterSets.complete(packet.data) : packet;
      return { data, keyframe, width, height, timeUs: packet.pts, fullBitrate };
    });
  }

  /** Frees the encoder. The next one begins with a keyframe. */
  close(): void {
    this.#encoding?.chain.close();
    this.#encoding = undefined;
  }

  #takes({ format, profile = 0 }: Coded): boolean {
    if (format === 'MJPG') return this.id.output === 'jpeg';
    const isAsItIs = this.#settings.bitrate === undefined && this.id.rung === 0;
    return isAsItIs && (PROFILES[this.id.output]?.includes(profile) ?? false);
  }

  #stamp(timeUs: number): number {
    this.#lastTimeUs = timeAfter(this.#lastTimeUs, timeUs);
    return this.#lastTimeUs;
  }

  #convert(picture: Picture, codec: VideoCodec): Picture {
    if (codec === 'jpeg') return this.#converter.convert(picture, picture, FIXED_RANGES.jpeg);
    const whole = sizeAt(0, picture);
    const trimmed = {
      ...picture,
      width: Math.min(picture.width, whole.width),
      height: Math.min(picture.height, whole.height),
    };
    return this.#converter.convert(trimmed, sizeAt(this.id.rung, picture), FIXED_RANGES[codec]);
  }

  /** The encoder follows changes of size, rate, colour and bitrate. */
  #chainFor(codec: VideoCodec, input: EncoderInput, bitrate: number): EncoderChain {
    const current = this.#encoding;
    if (current && !(isSameInput(input, current.input) && bitrate === current.bitrate)) this.close();
    this.#encoding ??= {
      input,
      bitrate,
      chain: new EncoderChain({
        candidates: candidatesFor(codec, input, { ...this.#settings, bitrate }),
        input,
        onChosen: this.#onChosen,
      }),
    };
    return this.#encoding.chain;
  }
}
