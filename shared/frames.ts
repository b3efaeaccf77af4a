// The messages of a media WebSocket. docs/media.md describes the same for people.

/** The first byte of a binary message is an index into this list. So new formats go at the end. */
export const FRAME_FORMATS = [
  'h264',
  'opus',
  'mp4',
  'rgb',
  'rgba',
  'i420',
  'pcm',
  'level',
  'aac',
  'midi',
  'ump',
  'bgr',
  'gray',
  'jpeg',
] as const;
export type FrameFormat = (typeof FRAME_FORMATS)[number];

/** The formats whose frames are tightly packed pixels. */
export const PIXEL_FORMATS = ['rgb', 'rgba', 'i420', 'bgr', 'gray'] as const;
export type PixelFormat = (typeof PIXEL_FORMATS)[number];

/** In these formats each frame is a whole picture, which builds on no other. */
export const PICTURE_FORMATS = [...PIXEL_FORMATS, 'jpeg'] as const;
export type PictureFormat = (typeof PICTURE_FORMATS)[number];

export const isPictureFormat = (format: string): format is PictureFormat =>
  PICTURE_FORMATS.some((each) => each === format);

export const PUBLISHED_FORMATS = [...PICTURE_FORMATS, 'h264', 'pcm', 'opus'] as const;
export type PublishedFormat = (typeof PUBLISHED_FORMATS)[number];

/** A socket that was opened with `pull` answers each of these text messages with one picture. */
export const NEXT_PICTURE = 'next';

export const HEADER_BYTES = 16;
const FLAG = { keyframe: 1, bt709: 2, fullRange: 4 };

export interface FrameHeader {
  format: FrameFormat;
  /** Decoding can start here. */
  keyframe: boolean;
  /** The width and height are 0 for sound. For MIDI, the width is the group. */
  width: number;
  height: number;
  /** When the frame was captured, in microseconds. All of the gateway's sources share this clock. */
  timeUs: number;
  /** The colours of an `i420` frame, whose bytes cannot state them. */
  colour?: { matrix: 'bt601' | 'bt709'; range: 'limited' | 'full' };
}

/** A text message. It comes before a track's first frame and whenever its decoder must be configured anew. */
export type StreamConfig =
  /** The arguments for `VideoDecoder.configure`. */
  | { type: 'video'; codec: string; codedWidth: number; codedHeight: number }
  /** The arguments for `AudioDecoder.configure`. */
  | { type: 'audio'; codec: string; sampleRate: number; numberOfChannels: number }
  /** The type for `addSourceBuffer` or `changeType`. An initialization segment follows. */
  | { type: 'mp4'; mimeType: string };

/** A text message that is about the stream, and configures nothing. Ignore types that you do not know. */
export type StreamNotice =
  /** One of the stream's sources has gone or has returned. The socket stays open meanwhile. */
  | { type: 'source'; id: string; online: boolean }
  /** A frame's `timeUs` plus this offset counts microseconds since 1970. Only a socket with `clock` gets it. */
  | { type: 'clock'; offsetUs: number }
  /** A publisher of `h264` should send a keyframe, because its pictures are dropped until then. */
  | { type: 'keyframe' };

export type Frame = FrameHeader & { data: Uint8Array };

export function encodeHeader({ format, keyframe, width, height, timeUs, colour }: FrameHeader): Uint8Array {
  const view = new DataView(new ArrayBuffer(HEADER_BYTES));
  const colourFlags = (colour?.matrix === 'bt709' ? FLAG.bt709 : 0) | (colour?.range === 'full' ? FLAG.fullRange : 0);
  view.setUint8(0, FRAME_FORMATS.indexOf(format));
  view.setUint8(1, (keyframe ? FLAG.keyframe : 0) | colourFlags);
  view.setUint16(2, HEADER_BYTES, true);
  view.setUint16(4, width, true);
  view.setUint16(6, height, true);
  view.setBigInt64(8, BigInt(Math.round(timeUs)), true);
  return new Uint8Array(view.buffer);
}

/**
 * Splits a binary message into its header and its data. Returns undefined for a format that is newer than this code.
 */
export function decodeFrame(message: Uint8Array): Frame | undefined {
  const view = new DataView(message.buffer, message.byteOffset, message.byteLength);
  const format = FRAME_FORMATS[view.getUint8(0)];
  const flags = view.getUint8(1);
  if (!format) return undefined;
  const frame = {
    format,
    keyframe: Boolean(flags & FLAG.keyframe),
    width: view.getUint16(4, true),
    height: view.getUint16(6, true),
    timeUs: Number(view.getBigInt64(8, true)),
    data: message.subarray(view.getUint16(2, true)),
  };
  if (format !== 'i420') return frame;
  const matrix = flags & FLAG.bt709 ? 'bt709' : 'bt601';
  const range = flags & FLAG.fullRange ? 'full' : 'limited';
  return { ...frame, colour: { matrix, range } };
}
