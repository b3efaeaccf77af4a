// The SPA constants in use. Each group's comment is the prefix that its names have in SPA's headers.

/** SPA_TYPE_OBJECT_ */
export const OBJECT = {
  PropInfo: 0x40001,
  Props: 0x40002,
  Format: 0x40003,
  ParamBuffers: 0x40004,
  ParamMeta: 0x40005,
} as const;

/** SPA_TYPE_COMMAND_ */
export const COMMAND = { Node: 0x30002 } as const;

/** SPA_PARAM_ */
export const PARAM = { PropInfo: 1, Props: 2, EnumFormat: 3, Format: 4, Buffers: 5, Meta: 6 } as const;

/** SPA_PARAM_INFO_ */
export const PARAM_INFO = { READ: 2, WRITE: 4 } as const;

/** SPA_PROP_ */
export const PROP = { deviceFd: 0x103, params: 0x80001 } as const;

/** SPA_PROP_INFO_ */
export const PROP_INFO = { id: 1, name: 2, type: 3, labels: 4, container: 5, params: 6, description: 7 } as const;

/** SPA_PROFILER_ */
export const PROFILER = { info: 0x10001, clock: 0x10002, driverBlock: 0x10003, followerBlock: 0x20001 } as const;

/** SPA_PARAM_BUFFERS_ */
export const BUFFERS = { buffers: 1, blocks: 2, size: 3, stride: 4, dataType: 6 } as const;

/** SPA_PARAM_META_ */
export const META_PARAM = { type: 1, size: 2 } as const;

/** SPA_META_ */
export const META = { Header: 1, VideoCrop: 2, VideoDamage: 3, Cursor: 5, VideoTransform: 8 } as const;

/** SPA_DATA_ */
export const DATA = { MemPtr: 1, MemFd: 2, DmaBuf: 3 } as const;

/** SPA_CHUNK_FLAG_ */
export const CHUNK_FLAG = { CORRUPTED: 1 } as const;

/** SPA_META_HEADER_FLAG_ */
export const HEADER_FLAG = { CORRUPTED: 2 } as const;

/** SPA_FORMAT_ */
export const FORMAT = {
  mediaType: 1,
  mediaSubtype: 2,
  AUDIO_format: 0x10001,
  AUDIO_rate: 0x10003,
  AUDIO_channels: 0x10004,
  AUDIO_position: 0x10005,
  VIDEO_format: 0x20001,
  VIDEO_modifier: 0x20002,
  VIDEO_size: 0x20003,
  VIDEO_framerate: 0x20004,
  VIDEO_maxFramerate: 0x20005,
  VIDEO_colorRange: 0x2000c,
  VIDEO_colorMatrix: 0x2000d,
  CONTROL_types: 0x60001,
} as const;

/** SPA_MEDIA_TYPE_ */
export const MEDIA_TYPE = { audio: 1, video: 2, image: 3, application: 6 } as const;

/** SPA_AUDIO_FORMAT_ */
export const AUDIO_FORMAT = { F32_LE: 0x11b } as const;

/** SPA_AUDIO_CHANNEL_ */
export const AUDIO_CHANNEL = { FL: 3, FR: 4 } as const;

/** SPA_MEDIA_SUBTYPE_ */
export const MEDIA_SUBTYPE = {
  raw: 1,
  dsp: 2,
  h264: 0x20001,
  mjpg: 0x20002,
  dv: 0x20003,
  mpegts: 0x20004,
  h263: 0x20005,
  mpeg1: 0x20006,
  mpeg2: 0x20007,
  mpeg4: 0x20008,
  xvid: 0x20009,
  vc1: 0x2000a,
  vp8: 0x2000b,
  vp9: 0x2000c,
  bayer: 0x2000d,
  jpeg: 0x30001,
  control: 0x60001,
} as const;

/** SPA_CONTROL_ */
export const CONTROL = { Midi: 2, UMP: 4 } as const;

/** SPA_VIDEO_COLOR_RANGE_ */
export const COLOR_RANGE = { '0_255': 1, '16_235': 2 } as const;

/** SPA_VIDEO_COLOR_MATRIX_ */
export const COLOR_MATRIX = { BT709: 3, BT601: 4 } as const;

/**
 * The names of SPA_VIDEO_FORMAT_, in the order of their values. All are here, so that an error can name whatever a
 * source offered.
 */
export const VIDEO_FORMATS: readonly string[] = `
  UNKNOWN ENCODED I420 YV12 YUY2 UYVY AYUV RGBx BGRx xRGB xBGR RGBA BGRA ARGB ABGR RGB BGR Y41B Y42B YVYU Y444 v210
  v216 NV12 NV21 GRAY8 GRAY16_BE GRAY16_LE v308 RGB16 BGR16 RGB15 BGR15 UYVP A420 RGB8P YUV9 YVU9 IYU1 ARGB64 AYUV64
  r210 I420_10BE I420_10LE I422_10BE I422_10LE Y444_10BE Y444_10LE GBR GBR_10BE GBR_10LE NV16 NV24 NV12_64Z32
  A420_10BE A420_10LE A422_10BE A422_10LE A444_10BE A444_10LE NV61 P010_10BE P010_10LE IYU2 VYUY GBRA GBRA_10BE
  GBRA_10LE GBR_12BE GBR_12LE GBRA_12BE GBRA_12LE I420_12BE I420_12LE I422_12BE I422_12LE Y444_12BE Y444_12LE
  RGBA_F16 RGBA_F32 xRGB_210LE xBGR_210LE RGBx_102LE BGRx_102LE ARGB_210LE ABGR_210LE RGBA_102LE BGRA_102LE`
  .trim()
  .split(/\s+/);
