import type { Size } from '../../../native/yuv.ts';
import { timeAfter } from '../../base/clock.ts';
import { type FrameParser, PROFILES } from '../../codecs/codec.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import { bitrateAt } from '../../codecs/ladder.ts';
import { type RenditionSpec, renditionKey, sizeIn } from '../../codecs/rendition-spec.ts';
import {
  CODECS,
  hasDeltaFrames,
  isDecodable,
  isPixelFormat,
  type PixelFormatName,
  type VideoCodecName,
} from '../../codecs/table.ts';
import { Counters } from '../counters.ts';
import type { EncodingSettings } from '../messages.ts';
import { I420Converter, toPixels } from './convert.ts';
import { candidatesFor, defaultBitrate, type EncoderInput, isSameInput } from './encoders/candidates.ts';
import { type ChainOptions, EncoderChain } from './encoders/chain.ts';
import { FrameLimit } from './frame-limit.ts';
import type { Frame } from './input.ts';
import type { Picture } from './picture.ts';
import type { Coded } from './readers/reader.ts';

/** A picture may come this share of an interval early, so that pictures at a low `maxFps` stay evenly spaced. */
const SLACK_INTERVALS = 0.25;

const areaOf = ({ width, height }: Size) => width * height;

/**
 * Makes one rendition of a picture. It passes a camera's own frames through where it can, and otherwise encodes.
 * An H.264 camera makes no keyframe on request, so a request is served by encoding until the camera's next keyframe.
 */
export class Rendition {
  readonly spec: RenditionSpec<VideoCodecName | PixelFormatName>;
  readonly key: string;
  readonly index: number;
  wantsKeyframe = true;
  readonly #settings: EncodingSettings;
  readonly #onChosen: ChainOptions['onChosen'];
  readonly #counters: Counters;
  readonly #converter = new I420Converter();
  readonly #parser: FrameParser | undefined;
  readonly #limit: FrameLimit | undefined;
  /** The hardware encoders that have passed their trial with the current input. */
  readonly #provenEncoders = new Set<string>();
  #encoding: { input: EncoderInput; bitrate: number; chain: EncoderChain } | undefined;
  #isPassing = false;
  #lastTimeUs = 0;

  /** `settings` are read for every frame, so their owner can change them at any time. */
  constructor(
    spec: Rendition['spec'],
    settings: EncodingSettings,
    onChosen: ChainOptions['onChosen'],
    counters = new Counters(),
  ) {
    this.spec = spec;
    this.key = renditionKey(spec);
    this.index = spec.index ?? 0;
    this.#settings = settings;
    this.#onChosen = onChosen;
    this.#counters = counters;
    this.#parser = isDecodable(spec.codec) ? CODECS[spec.codec].openParser() : undefined;
    this.#limit = spec.maxFps ? new FrameLimit(spec.maxFps, SLACK_INTERVALS) : undefined;
  }

  /** Whether the newest frame has passed through, so that `render` has nothing to add. */
  get isPassing(): boolean {
    return this.#isPassing && !this.wantsKeyframe;
  }

  /** Whether the last picture would get sharper if it were rendered again. */
  get canSharpen(): boolean {
    return this.#encoding?.chain.canSharpen ?? false;
  }

  /** Whether `maxFps` and the bitrate allow a picture of that time. A new subscriber's keyframe does not wait. */
  isReadyAt(timeUs: number): boolean {
    if (this.wantsKeyframe) return true;
    return !this.#limit?.waitMs(timeUs / 1000) && (this.#encoding?.chain.isReadyAt(timeUs) ?? true);
  }

  /** Returns the camera's own frame if it can pass through. Call it for every frame: a decoder must miss none. */
  pass({ coded, timeUs, frameRate }: Frame): MediaFrame[] {
    const wasPassing = this.#isPassing;
    const canFollow = coded !== undefined && (coded.keyframe || this.isPassing);
    this.#isPassing = canFollow && this.#takes(coded) && this.isReadyAt(timeUs);
    if (!coded || !this.#isPassing) return [];
    if (!wasPassing) {
      this.close();
      this.#onChosen('passthrough', []);
    }
    this.wantsKeyframe = false;
    const { data, keyframe, width, height } = coded;
    const fullBitrate = defaultBitrate({ width, height, frameRate });
    const fullMode = keyframe ? { width, height, frameRate } : undefined;
    return [{ data: data.slice(), keyframe, width, height, fullBitrate, fullMode, timeUs: this.#stamp(timeUs) }];
  }

  /** Makes the rendition's frame from the source's newest picture. */
  render(frame: Frame): MediaFrame[] {
    const { codec } = this.spec;
    // A camera's JPEG can be sent again. A frame that builds on others cannot.
    if (frame.coded && !hasDeltaFrames(codec) && this.#takes(frame.coded)) return this.pass(frame);
    const picture = this.#counters.time('convertMs', frame.picture);
    if (!picture) return [];
    const timeUs = this.#stamp(frame.timeUs);
    const keyframe = this.wantsKeyframe;
    this.#isPassing = false;
    this.wantsKeyframe = false;
    if (!isPixelFormat(codec)) return this.#encode(codec, picture, { ...frame, timeUs }, keyframe);
    const pixels = this.#counters.time('convertMs', () => toPixels(this.#scaled(picture), codec));
    return [{ ...pixels, timeUs }];
  }

  /** Frees the encoder. The next encoder begins with a keyframe. */
  close(): void {
    this.#encoding?.chain.close();
    this.#encoding = undefined;
  }

  /** Whether a camera's own frame is what the specification asks for. */
  #takes(coded: Coded): boolean {
    const { codec, maxWidth = coded.width, maxFps, quality, maxSliceBytes, profile = 'baseline' } = this.spec;
    if (coded.codec !== codec || this.index > 0 || maxWidth < coded.width || quality !== undefined) return false;
    if (!hasDeltaFrames(codec)) return true;
    if (maxSliceBytes !== undefined) return false;
    const isDecodableByConsumer = PROFILES.indexOf(coded.profile ?? 'baseline') <= PROFILES.indexOf(profile);
    return isDecodableByConsumer && maxFps === undefined && this.#settings.bitrate === undefined;
  }

  /** Notes that a frame goes out, and returns its time. */
  #stamp(timeUs: number): number {
    this.#limit?.count(timeUs / 1000);
    this.#lastTimeUs = timeAfter(this.#lastTimeUs, timeUs);
    return this.#lastTimeUs;
  }

  #scaled(picture: Picture): Picture {
    const size = sizeIn(this.spec, picture);
    return areaOf(size) === areaOf(picture) ? picture : this.#converter.convert(picture, size);
  }

  /** Where the codec needs even sizes, an odd edge loses its last pixel. Scaling it away would blur every pixel. */
  #convert(picture: Picture, codec: VideoCodecName): Picture {
    const even = sizeIn({ codec }, picture);
    const width = Math.min(picture.width, even.width);
    const height = Math.min(picture.height, even.height);
    return this.#converter.convert({ ...picture, width, height }, sizeIn(this.spec, picture), CODECS[codec].fixedRange);
  }

  #encode(codec: VideoCodecName, picture: Picture, frame: Frame, keyframe: boolean): MediaFrame[] {
    const converted = this.#counters.time('convertMs', () => this.#convert(picture, codec));
    const { width, height, colour } = converted;
    const frameRate = Math.ceil(Math.min(frame.frameRate, this.spec.maxFps ?? frame.frameRate));
    const fullBitrate = this.#settings.bitrate ?? defaultBitrate({ ...picture, frameRate: frame.frameRate });
    // `maxWidth` and `maxFps` take away as much of the bitrate as they do of the pixels.
    const areaShare = areaOf(converted) / areaOf(sizeIn({ codec, index: this.index }, picture));
    const bitrate = bitrateAt(this.index, fullBitrate * areaShare * (frameRate / frame.frameRate));
    const input = { width, height, colour, frameRate, isVariableRate: frame.isVariableRate };
    const chain = this.#chainFor(codec, input, bitrate);
    const packets = this.#counters.time('encodeMs', () => chain.encode(converted, frame.timeUs, keyframe));
    this.#counters.add('framesEncoded');
    return packets.map((packet) => {
      const whole = packet.keyframe && this.#parser ? this.#parser.complete(packet.data) : packet;
      const fullMode = whole.keyframe ? { width: picture.width, height: picture.height, frameRate } : undefined;
      return { data: whole.data, keyframe: whole.keyframe, width, height, timeUs: packet.pts, fullBitrate, fullMode };
    });
  }

  /** Returns the encoder, which is replaced whenever the size, the rate, the colours or the bitrate change. */
  #chainFor(codec: VideoCodecName, input: EncoderInput, bitrate: number): EncoderChain {
    const current = this.#encoding;
    const hasSameInput = current !== undefined && isSameInput(input, current.input);
    if (hasSameInput && bitrate === current.bitrate) return current.chain;
    this.close();
    if (!hasSameInput) this.#provenEncoders.clear();
    const { quality, maxSliceBytes } = this.spec;
    const candidates = candidatesFor(codec, input, { ...this.#settings, bitrate, quality, maxSliceBytes });
    const chain = new EncoderChain({ candidates, input, onChosen: this.#onChosen, proven: this.#provenEncoders });
    this.#encoding = { input, bitrate, chain };
    return chain;
  }
}
