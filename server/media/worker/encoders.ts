// Which encoder, and how it is tuned: every frame out at once, at a steady rate, in the colours it came in.
import { VideoEncoder } from '../../../native/codec.ts';
import type { Size } from '../../../native/yuv.ts';
import type { Colour } from '../../../native/yuv-constants.ts';
import { messageOf } from '../../errors.ts';
import type { Codec } from '../messages.ts';

export interface EncoderInput extends Size {
  readonly frameRate: number;
  readonly colour: Colour;
}

const PIXEL_RATE_720P30 = 1280 * 720 * 30;
const BITRATE = { at720p30: 2_500_000, least: 200_000, most: 20_000_000 };
/** How far a frame may overshoot. It bounds both a keyframe's burst and the delay behind it. */
const RATE_BUFFER_SECONDS = 0.2;
/** Keyframes are made on request; a scheduled one would only be a burst that nobody needs. */
const KEYFRAME_DISTANCE = 1 << 20;

/** In order of preference. Some distributions ship libavcodec with OpenH264 instead of x264. */
const CANDIDATES: Record<Codec, Record<string, Record<string, string | number>>> = {
  h264: {
    libx264: { preset: 'ultrafast', tune: 'zerolatency', 'x264-params': 'scenecut=0', 'forced-idr': 1 },
    libopenh264: {},
  },
};

const pixelRateOf = ({ width, height, frameRate }: EncoderInput) => width * height * frameRate;

export function defaultBitrate(input: EncoderInput): number {
  const scaled = Math.round((BITRATE.at720p30 * pixelRateOf(input)) / PIXEL_RATE_720P30);
  return Math.min(Math.max(scaled, BITRATE.least), BITRATE.most);
}

export function openEncoder(codec: Codec, input: EncoderInput): VideoEncoder {
  const bitrate = defaultBitrate(input);
  const common = {
    b: bitrate,
    maxrate: bitrate,
    bufsize: Math.round(bitrate * RATE_BUFFER_SECONDS),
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
  const failures: string[] = [];
  for (const [name, options] of Object.entries(CANDIDATES[codec])) {
    try {
      return new VideoEncoder({ ...input, name, options: { ...common, ...options } });
    } catch (error) {
      failures.push(messageOf(error));
    }
  }
  throw new Error(`no ${codec} encoder works (${failures.join('; ')}): install a libavcodec that has one`);
}
