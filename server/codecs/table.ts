// The table of codecs. Code elsewhere asks a codec's traits here, and does not test for its name.
import { AAC } from './aac.ts';
import { AV1 } from './av1.ts';
import type {
  AudioCodec,
  AudioInMp4,
  Decodable,
  MediaKind,
  OverRtp,
  PixelFormat,
  VideoCodec,
  VideoInMp4,
  WebRtcFormat,
} from './codec.ts';
import { H264 } from './h264.ts';
import { JPEG } from './jpeg.ts';
import { OPUS } from './opus.ts';
import { LEVEL, PCM, PIXELS } from './uncompressed.ts';
import { VP8 } from './vp8.ts';

/**
 * Every format that a rendition can have. A viewer that offers several codecs gets the first of them here.
 * H.264 comes before VP8 because it is half the work to encode, and can state its colours.
 */
export const CODECS = {
  h264: H264,
  vp8: VP8,
  av1: AV1,
  jpeg: JPEG,
  rgb: PIXELS,
  rgba: PIXELS,
  i420: PIXELS,
  bgr: PIXELS,
  gray: PIXELS,
  opus: OPUS,
  aac: AAC,
  pcm: PCM,
  level: LEVEL,
} as const;

export type CodecName = keyof typeof CODECS;

/** The names of the codecs that have a trait. */
export type NameWith<Trait> = { [Name in CodecName]: (typeof CODECS)[Name] extends Trait ? Name : never }[CodecName];

export type VideoCodecName = NameWith<VideoCodec>;
export type PixelFormatName = NameWith<PixelFormat>;
export type AudioCodecName = NameWith<AudioCodec>;
export type RtpCodecName = NameWith<OverRtp>;
export type WebRtcCodecName = NameWith<OverRtp<WebRtcFormat>>;
export type Mp4CodecName = NameWith<VideoInMp4 | AudioInMp4>;
export type DecodableName = NameWith<Decodable>;

export const CODEC_NAMES = Object.keys(CODECS) as CodecName[];

export const isVideoCodec = (name: CodecName): name is VideoCodecName => CODECS[name].kind === 'video';
export const isPixelFormat = (name: CodecName): name is PixelFormatName => CODECS[name].kind === 'pixels';
export const isAudioCodec = (name: CodecName): name is AudioCodecName => CODECS[name].kind === 'audio';
export const isRtpCodec = (name: CodecName): name is RtpCodecName => 'rtp' in CODECS[name];
export const isWebRtcCodec = (name: CodecName): name is WebRtcCodecName =>
  isRtpCodec(name) && 'offers' in CODECS[name].rtp;
export const isDecodable = (name: CodecName): name is DecodableName => 'decoders' in CODECS[name];

export const mediaKindOf = (name: CodecName): MediaKind => (isAudioCodec(name) ? 'audio' : 'video');
export const hasDeltaFrames = (name: CodecName): boolean => isVideoCodec(name) && CODECS[name].hasDeltaFrames;
