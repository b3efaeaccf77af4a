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
import { toPixels, YuvConverter } from './convert.ts';
import { candidatesFor, defaultBitrate, type EncoderInput, isSameInput } from './encoders/candidates.ts';
import { type ChainOptions, EncoderChain } from './encoders/chain.ts';
import { FrameLimit } from './frame-limit.ts';
import type { Frame } from './input.ts';
import { type HalfSizeCheck, halfOf, type Picture, type YuvPicture } from './picture.ts';
import type { Coded } from './readers/reader.ts';

/** A picture may come this share of an interval early, so that pictures at a low `maxFps` stay evenly spaced. */
const SLACK_INTERVALS = 0.25;

/**
 * A picture that has stopped is repeated quickly so many times. The repeats show a viewer whether its last packets were
 * lost. An encoder that cannot tell how sharp its picture is also needs them to sharpen it.
 */
const QUICK_REPEATS = { usual: 2, toSharpen: 12 };

const areaOf = ({ width, height }: Size) => width * height;
const fullSizeOf = ({ fullSize, width, height }: Picture): Size => fullSize ?? { width, height };

/**
 * Makes one rendition of a picture. It passes a camera's own frames through where it can, and otherwise encodes.
 * An H.264 camera makes no keyframe on request. A request is served by a bridge, which is encoded beside the camera's
 * frames until its next keyframe.
 */
export class Rendition {
  readonly spec: RenditionSpec<VideoCodecName | PixelFormatName>;
  readonly key: string;
  readonly index: number;
  wantsKeyframe = true;
  /** None of its readers could take a picture now. */
  isPaused = false;
  readonly #settings: EncodingSettings;
  readonly #onChosen: ChainOptions['onChosen'];
  readonly #counters: Counters;
  readonly #converter = new YuvConverter('i420');
  readonly #fullChromaConverter = new YuvConverter('i444');
  readonly #parser: FrameParser | undefined;
  readonly #limit: FrameLimit | undefined;
  /** The hardware encoders that have passed their trial with the current input. */
  readonly #provenEncoders = new Set<string>();
  #encoding: { input: EncoderInput; bitrate: number; chain: EncoderChain } | undefined;
  #isPassing = false;
  #isBridging = false;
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

  /** Whether the newest frame has passed through, and `render` has nothing to add. */
  get isPassing(): boolean {
    return this.#isPassing && !this.#isBridging && !this.wantsKeyframe;
  }

  get quickRepeats(): number {
    const mayBeBlurred = hasDeltaFrames(this.spec.codec) && this.#encoding?.chain.canSharpen === undefined;
    return mayBeBlurred ? QUICK_REPEATS.toSharpen : QUICK_REPEATS.usual;
  }

  /** Whether half of a picture of that size has as many pixels as the rendition needs. */
  isHalfEnough(full: Size): boolean {
    const needed = sizeIn(this.spec, full);
    const half = halfOf(full);
    return needed.width <= half.width && needed.height <= half.height;
  }

  /** Whether the last picture would get sharper if it were rendered again. */
  get canSharpen(): boolean {
    return this.#encoding?.chain.canSharpen ?? false;
  }

  /** Whether `maxFps` and the bitrate allow a picture of that time. A new subscriber's keyframe does not wait. */
  isReadyAt(timeUs: number): boolean {
    if (this.wantsKeyframe) return true;
    if (this.isPaused) return false;
    return !this.#limit?.waitMs(timeUs / 1000) && (this.#encoding?.chain.isReadyAt(timeUs) ?? true);
  }

  /** Returns the camera's own frame if it can pass through. Call it for every frame: a decoder must miss none. */
  pass({ coded, timeUs, frameRate }: Frame): MediaFrame[] {
    const wasPassing = this.#isPassing;
    const canFollow = coded !== undefined && (coded.keyframe || wasPassing);
    this.#isPassing = canFollow && this.#takes(coded) && (!this.#limit || this.isReadyAt(timeUs));
    if (!coded || !this.#isPassing) {
      // Those who have followed the camera's frames cannot go on from the bridge's. They need a new encoder's keyframe.
      if (this.#isBridging) this.close();
      this.#isBridging = false;
      return [];
    }
    if (!wasPassing) this.#onChosen('passthrough', []);
    if (coded.keyframe) {
      this.close();
      this.#isBridging = false;
      this.wantsKeyframe = false;
    }
    const { data, keyframe, width, height } = coded;
    const fullBitrate = defaultBitrate({ width, height, frameRate });
    const fullMode = keyframe ? { width, height, frameRate } : undefined;
    const stampedUs = this.#stamp(timeUs);
    return [{ data: data.slice(), timeUs: stampedUs, keyframe, width, height, fullBitrate, fullMode, isOwn: true }];
  }

  /** Makes the rendition's frame from the source's newest picture. */
  render(frame: Frame, isHalfEnough?: HalfSizeCheck): MediaFrame[] {
    const { codec } = this.spec;
    // A camera's JPEG can be sent again. A frame that builds on others cannot.
    if (frame.coded && !hasDeltaFrames(codec) && this.#takes(frame.coded)) return this.pass(frame);
    const picture = this.#counters.time('convertMs', () => frame.picture(isHalfEnough));
    if (!picture) return [];
    const timeUs = this.#stamp(frame.timeUs);
    const keyframe = this.wantsKeyframe;
    this.#isPassing &&= hasDeltaFrames(codec);
    this.#isBridging = this.#isPassing;
    this.wantsKeyframe = false;
    if (!isPixelFormat(codec)) return this.#encode(codec, picture, { ...frame, timeUs }, keyframe);
    const pixels = this.#counters.time('convertMs', () => toPixels(this.#scaled(picture), codec));
    return [{ ...pixels, timeUs }];
  }

  /** Has the next frame be a keyframe that every subscriber takes. */
  startOver(): void {
    this.close();
    this.#isPassing = false;
    this.#isBridging = false;
    this.wantsKeyframe = true;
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
    if (maxSliceBytes !== undefined || this.spec.fullChroma || this.spec.isEncoded) return false;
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
    const size = sizeIn(this.spec, fullSizeOf(picture));
    return areaOf(size) === areaOf(picture) ? picture : this.#converter.convert(picture, size);
  }

  /** Where the codec needs even sizes, an odd edge loses its last pixel. Scaling it away would blur every pixel. */
  #convert(picture: Picture, codec: VideoCodecName): YuvPicture {
    const even = sizeIn({ codec }, picture);
    const width = Math.min(picture.width, even.width);
    const height = Math.min(picture.height, even.height);
    const converter = this.spec.fullChroma ? this.#fullChromaConverter : this.#converter;
    const size = sizeIn(this.spec, fullSizeOf(picture));
    return converter.convert({ ...picture, width, height }, size, CODECS[codec].fixedRange);
  }

  #encode(codec: VideoCodecName, picture: Picture, frame: Frame, keyframe: boolean): MediaFrame[] {
    const converted = this.#counters.time('convertMs', () => this.#convert(picture, codec));
    const { width, height, colour } = converted;
    const frameRate = Math.ceil(Math.min(frame.frameRate, this.spec.maxFps ?? frame.frameRate));
    const full = fullSizeOf(picture);
    const fullBitrate = this.#settings.bitrate ?? defaultBitrate({ frameRate: frame.frameRate, ...full });
    // `maxWidth` and `maxFps` take away as much of the bitrate as they do of the pixels.
    const areaShare = areaOf(converted) / areaOf(sizeIn({ codec, index: this.index }, full));
    const bitrate = bitrateAt(this.index, fullBitrate * areaShare * (frameRate / frame.frameRate));
    const input = {
      width,
      height,
      colour,
      frameRate,
      isVariableRate: frame.isVariableRate,
      hasFullChroma: this.spec.fullChroma,
    };
    const chain = this.#chainFor(codec, input, bitrate);
    const packets = this.#counters.time('encodeMs', () => chain.encode(converted, frame.timeUs, keyframe));
    this.#counters.add('framesEncoded');
    return packets.map((packet) => {
      const whole = packet.keyframe && this.#parser ? this.#parser.complete(packet.data) : packet;
      const fullMode = whole.keyframe ? { ...full, frameRate } : undefined;
      const facts = { width, height, fullBitrate, fullMode, isBridge: this.#isBridging };
      return { data: whole.data, keyframe: whole.keyframe, timeUs: packet.pts, ...facts };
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
    const onChosen: ChainOptions['onChosen'] = (name, rejected) => this.#isBridging || this.#onChosen(name, rejected);
    const chain = new EncoderChain({ candidates, input, onChosen, proven: this.#provenEncoders });
    this.#encoding = { input, bitrate, chain };
    return chain;
  }
}
