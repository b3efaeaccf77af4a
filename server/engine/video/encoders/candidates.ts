// Chooses the encoders to try for a picture, and the options that they all get.

import type { EncodedPacket, VideoEncoder } from '../../../../native/encoder.ts';
import type { Plane } from '../../../../native/plane.ts';
import { hasX264 } from '../../../../native/x264.ts';
import type { Size } from '../../../../native/yuv.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import type { EncoderDefinition } from '../../../codecs/codec.ts';
import { DIRECT_X264 } from '../../../codecs/h264.ts';
import type { RenditionSpec } from '../../../codecs/rendition-spec.ts';
import { CODECS, type VideoCodecName } from '../../../codecs/table.ts';
import type { EncodingSettings } from '../../messages.ts';
import type { Picture } from '../picture.ts';
import { hasDeviceFor } from './devices.ts';

export interface EncoderInput extends Size {
  readonly frameRate: number;
  readonly colour: Colour;
  /** The source sends a frame only when its picture changes, as a screen does. */
  readonly isVariableRate?: boolean;
  /** The pictures are I444, and not I420. */
  readonly hasFullChroma?: boolean | undefined;
}

export interface Encoder extends Pick<VideoEncoder, 'name' | 'close'> {
  /** The layout of the pictures that `encode` takes. */
  readonly layout: VideoEncoder['layout'] | 'i444';
  /** Whether the last picture would get sharper if it were encoded again. It is unset if the encoder cannot tell. */
  readonly canSharpen?: boolean | undefined;
  /** Whether the bitrate has room for a picture of that time. An encoder without this method always has. */
  isReadyAt?(timeUs: number): boolean;
  encode(planes: readonly Plane[], timeUs: number, keyframe: boolean, versions?: Picture['versions']): EncodedPacket[];
}

const PIXEL_RATE_720P30 = 1280 * 720 * 30;
const BITRATE = { at720p30: 2_500_000, least: 200_000, most: 20_000_000 };
/**
 * A frame may overshoot the bitrate by this much. That bounds a keyframe's burst, and the delay of the frames behind
 * it.
 */
const RATE_BUFFER_SECONDS = 0.2;
/**
 * Keyframes are made on request, so scheduled ones are put as far apart as a 16-bit field allows. Each would be a burst
 * that nobody needs.
 */
const KEYFRAME_DISTANCE = 32_767;

export const isSameInput = (a: EncoderInput, b: EncoderInput): boolean =>
  a.width === b.width &&
  a.height === b.height &&
  a.frameRate === b.frameRate &&
  a.isVariableRate === b.isVariableRate &&
  a.colour.matrix === b.colour.matrix &&
  a.colour.range === b.colour.range;

const pixelRateOf = ({ width, height, frameRate }: Omit<EncoderInput, 'colour'>) => width * height * frameRate;

export function defaultBitrate(input: Omit<EncoderInput, 'colour'>): number {
  const scaled = Math.round((BITRATE.at720p30 * pixelRateOf(input)) / PIXEL_RATE_720P30);
  return Math.min(Math.max(scaled, BITRATE.least), BITRATE.most);
}

const isBuiltIn = ({ name }: EncoderDefinition) => name !== DIRECT_X264 || hasX264();

/** Whether this build has an encoder that keeps the codec's colours at full resolution. */
export const canEncodeFullChroma = (name: VideoCodecName): boolean =>
  CODECS[name].encoders.some((encoder) => encoder.takesFullChroma && isBuiltIn(encoder));

/**
 * Returns the encoders to try, in order. Software always comes last, so there is a picture also when a device is
 * missing.
 */
export function candidatesFor(
  name: VideoCodecName,
  input: EncoderInput,
  settings: EncodingSettings & Pick<RenditionSpec, 'quality' | 'maxSliceBytes'>,
  hasDevice = hasDeviceFor,
): EncoderDefinition[] {
  const codec = CODECS[name];
  const bitrate = settings.bitrate ?? defaultBitrate(input);
  const bufferBits = Math.round(bitrate * RATE_BUFFER_SECONDS);
  const common = {
    ...codec.optionsFor({ bitrate, bufferBits, quality: settings.quality }),
    g: KEYFRAME_DISTANCE,
    bf: 0,
    // Slice threads add no delay. One thread is the cheapest up to 1080p30.
    threads: Math.min(Math.ceil(pixelRateOf(input) / (3 * PIXEL_RATE_720P30)), 8),
    thread_type: 'slice',
    colorspace: input.colour.matrix === 'bt709' ? 'bt709' : 'smpte170m',
    color_range: input.colour.range === 'full' ? 'pc' : 'tv',
    // Webcams and desktops are sRGB whatever their matrix. Other primaries would make browsers shift every colour.
    color_primaries: 'bt709',
    color_trc: 'iec61966-2-1',
  };
  // An encoder that the user has named is tried even without a device, so that its failure is reported.
  const isWanted = ({ family }: EncoderDefinition) =>
    settings.encoder === 'auto' ? hasDevice(family) : family === 'software' || family === settings.encoder;
  return codec.encoders
    .filter((encoder) => isBuiltIn(encoder) && (encoder.takesFullChroma || !input.hasFullChroma) && isWanted(encoder))
    .flatMap((encoder) => {
      const slices = settings.maxSliceBytes ? encoder.limitSlices?.(settings.maxSliceBytes) : {};
      const forScreen = input.isVariableRate && encoder.screenOptions;
      return slices ? { ...encoder, options: { ...common, ...encoder.options, ...forScreen, ...slices } } : [];
    });
}
