// Which encoders there are, and how each is tuned: every frame out at once, at a steady rate, in its true colours.
import type { CodecOptions } from '../../../../native/codec.ts';
import type { VideoEncoder } from '../../../../native/encoder.ts';
import { hasX264 } from '../../../../native/x264.ts';
import type { Size } from '../../../../native/yuv.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import type { EncoderChoice, EncodingSettings } from '../../messages.ts';

export type VideoCodec = 'h264' | 'vp8' | 'jpeg';

export interface EncoderInput extends Size {
  readonly frameRate: number;
  readonly colour: Colour;
  /** It sends a frame only when its picture changes, as a screen does. */
  readonly isVariableRate?: boolean;
}

export type Encoder = Pick<VideoEncoder, 'name' | 'layout' | 'encode' | 'close'>;

type Family = Exclude<EncoderChoice, 'auto'>;

export interface Candidate {
  /** As in `ffmpeg -encoders`, or DIRECT_X264. */
  readonly name: string;
  readonly family: Family;
  readonly options: CodecOptions;
  /** It shares out its bits by the rate that it was opened with, so another rate takes a new encoder. */
  readonly needsSteadyRate: boolean;
}

export const DIRECT_X264 = 'x264';

const PIXEL_RATE_720P30 = 1280 * 720 * 30;
const BITRATE = { at720p30: 2_500_000, least: 200_000, most: 20_000_000 };
/** How far a frame may overshoot. It bounds both a keyframe's burst and the delay behind it. */
const RATE_BUFFER_SECONDS = 0.2;
/** Keyframes are made on request; a scheduled one is a burst that nobody needs. This fits any 16-bit field. */
const KEYFRAME_DISTANCE = 32_767;
const CONSTRAINED_BASELINE = 578;
const JPEG_QUANTISER = 4;
/** These share out their bits by the pictures' times, or have no bitrate. */
const FOR_ANY_RATE = [DIRECT_X264, 'libx264', 'libvpx', 'mjpeg'];

/** In order of preference. Some distributions ship libavcodec with OpenH264 instead of x264. */
const ENCODERS: Record<VideoCodec, [Family, name: string, CodecOptions][]> = {
  h264: [
    ['vaapi', 'h264_vaapi', { profile: CONSTRAINED_BASELINE, async_depth: 1 }],
    [
      'nvenc',
      'h264_nvenc',
      { profile: 'baseline', preset: 'p1', tune: 'ull', rc: 'cbr', zerolatency: 1, delay: 0, 'forced-idr': 1 },
    ],
    ['v4l2m2m', 'h264_v4l2m2m', { profile: CONSTRAINED_BASELINE }],
    ['software', DIRECT_X264, {}],
    ['software', 'libx264', { preset: 'ultrafast', tune: 'zerolatency', 'x264-params': 'scenecut=0', 'forced-idr': 1 }],
    ['software', 'libopenh264', {}],
  ],
  vp8: [
    ['software', 'libvpx', { deadline: 'realtime', 'cpu-used': -12, 'lag-in-frames': 0, 'static-thresh': 1, qmax: 56 }],
  ],
  jpeg: [['software', 'mjpeg', { qmin: JPEG_QUANTISER, qmax: JPEG_QUANTISER, huffman: 'default' }]],
};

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

/** The encoders to try, in order. Software always comes last, so that a missing device costs no picture. */
export function candidatesFor(
  codec: VideoCodec,
  input: EncoderInput,
  settings: Pick<EncodingSettings, 'encoder' | 'bitrate'>,
): Candidate[] {
  const bitrate = settings.bitrate ?? defaultBitrate(input);
  const common = {
    ...(codec !== 'jpeg' && { b: bitrate, maxrate: bitrate, bufsize: Math.round(bitrate * RATE_BUFFER_SECONDS) }),
    ...(codec === 'vp8' && { minrate: bitrate }), // selects libvpx's constant rate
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
  // A screen's last frames say nothing of its next, so it needs x264's own look at each picture.
  const canBeLean = !input.isVariableRate && hasX264();
  return ENCODERS[codec]
    .filter(([, name]) => name !== DIRECT_X264 || canBeLean)
    .filter(([family]) => ['auto', family].includes(settings.encoder) || family === 'software')
    .map(([family, name, options]) => ({
      name,
      family,
      options: { ...common, ...options },
      needsSteadyRate: !FOR_ANY_RATE.includes(name),
    }));
}
