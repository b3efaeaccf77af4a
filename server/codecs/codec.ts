// What the gateway needs to know about a codec. A codec's file states these traits, and `table.ts` lists the codecs.

import type { AudioCodec as MuxerAudioCodec, VideoCodec as MuxerVideoCodec } from 'mediabunny';
import type { CodecOptions } from '../../native/codec.ts';
import type { Size } from '../../native/yuv.ts';
import type { Colour } from '../../native/yuv-constants.ts';
import type { PayloadWriter } from './payload-writer.ts';

export type MediaKind = 'video' | 'audio';

/** The profiles of a video codec, simplest first. A decoder for one profile also reads those before it. */
export const PROFILES = ['baseline', 'main', 'high'] as const;
export type CodecProfile = (typeof PROFILES)[number];

/** One way to encode a video codec. */
export interface EncoderDefinition {
  /** The encoder's name in `ffmpeg -encoders`, or `DIRECT_X264`. */
  readonly name: string;
  /** The value of `--encoder` that selects this encoder. */
  readonly family: 'software' | 'vaapi' | 'nvenc' | 'v4l2m2m';
  readonly options: CodecOptions;
  /** Further options for a source that sends a frame only when its picture changes. */
  readonly screenOptions?: CodecOptions;
  /** The encoder divides its bitrate by the frame rate that it was opened with, so another rate needs a new one. */
  readonly needsSteadyRate?: boolean;
  /** The encoder copies each picture at once, so libavcodec need not make a copy for it. */
  readonly copiesInput?: boolean;
  /** The encoder also takes 4:4:4 pictures, whose colours have the full resolution. */
  readonly takesFullChroma?: boolean;
  /** Returns the options that keep each slice within that size. An encoder that cannot do so has none. */
  limitSlices?(maxBytes: number): CodecOptions;
}

export interface EncodingTarget {
  /** The bitrate in bit/s. */
  readonly bitrate: number;
  /** How many bits the stream may run ahead of its bitrate. */
  readonly bufferBits: number;
  /** The quality from 1 to 100, for a codec that has no bitrate. */
  readonly quality?: number | undefined;
}

export interface VideoCodec {
  readonly kind: 'video';
  /** The codec's name for people. */
  readonly label: string;
  /** Whether a frame depends on the frames before it. Such a codec has a bitrate, and needs even sizes. */
  readonly hasDeltaFrames: boolean;
  /** Set for a codec that cannot state its colours. Its pictures are always BT.601, in this range. */
  readonly fixedRange?: Colour['range'];
  /** The format of a camera whose own frames are in this codec, and can pass through. */
  readonly captureFormat?: string;
  /** The encoders to try, in order of preference. */
  readonly encoders: readonly EncoderDefinition[];
  /** Returns the options that make any of the encoders meet the target. */
  optionsFor(target: EncodingTarget): CodecOptions;
}

/** Uncompressed pictures, tightly packed. */
export interface PixelFormat {
  readonly kind: 'pixels';
}

export interface SoundPacket {
  readonly data: Uint8Array<ArrayBuffer>;
  /** The packet begins this many samples before those that the encoder was just given. */
  readonly lag?: number;
}

export interface SoundEncoder {
  /** Turns 20 ms of interleaved stereo into packets. */
  encode(samples: Float32Array): SoundPacket[];
  close?(): void;
}

export interface AudioCodec {
  readonly kind: 'audio';
  openEncoder(options: { bitrate?: number | undefined; fec?: boolean | undefined }): SoundEncoder;
}

/** The most that a peer's decoder takes. A macroblock is 16 by 16 pixels. */
export interface DecoderLimit {
  readonly macroblocks: number;
  readonly macroblocksPerSecond: number;
  /** The bitrate in bit/s. */
  readonly bitrate: number;
}

/** What a codec makes of one payload format in a peer's SDP. */
export interface RtpMatch {
  /** Among a peer's formats for one codec, the lowest rank is preferred. */
  readonly rank: number;
  /** The parameters to answer with in `a=fmtp`. */
  readonly fmtp?: string;
  /** The highest profile that the peer decodes in this format. */
  readonly profile?: CodecProfile | undefined;
  readonly limit?: DecoderLimit | undefined;
  /** The peer also decodes 4:4:4 pictures in this format. */
  readonly takesFullChroma?: boolean;
  /** The format cannot spread a slice over several packets. */
  readonly needsSmallSlices?: boolean;
  /** Headers of the peer's stream that its SDP holds, and that the stream itself may lack. */
  readonly headers?: Buffer | undefined;
}

/** A codec's RTP payload format, and how SDP names it. */
export interface RtpFormat {
  /** The name in `a=rtpmap`. */
  readonly encodingName: string;
  readonly clockHz: number;
  readonly channels?: number;
  /** Cuts a frame into payloads, and adds them to the writer. */
  packetize(frame: Uint8Array, writer: PayloadWriter): void;
  /** Whether a frame's last packet has the marker bit. */
  readonly marksFrames: boolean;
  /** Returns the parameters in `a=fmtp` from which a reader, who answers nothing, can decode the stream. */
  describe?(keyframe: Uint8Array): string;
}

/** A payload format that WebRTC peers agree on. */
export interface WebRtcFormat extends RtpFormat {
  /** What a peer must offer, worded for an error message. */
  readonly requirement: string;
  /** The codec is sent only to a viewer who asks for it. */
  readonly isOnRequest?: boolean;
  /** The formats in an offer of our own. Each of a video codec's also takes the next payload type, for RTX. */
  readonly offers: readonly { readonly payloadType: number; readonly fmtp?: string }[];
  /** Judges a peer's format by its `a=fmtp` parameters. Returns undefined if we cannot use it. */
  match(parameter: (name: string) => string | undefined): RtpMatch | undefined;
}

/** A payload format in which a publisher's video can come. */
export interface ReceivedFormat extends WebRtcFormat {
  /** Returns a payload's part of its frame. Throws a RangeError if the payload is malformed. */
  depacketize(payload: Buffer): Buffer[];
  /** Whether a frame can begin with this payload. */
  beginsFrame(payload: Buffer): boolean;
}

/** The trait of a codec that can be sent over RTP. */
export interface OverRtp<Format extends RtpFormat = RtpFormat> {
  readonly rtp: Format;
}

/** The trait of a codec that a browser's WebCodecs can decode. */
export interface InWebCodecs {
  /** Returns the codec string for a stream that begins with this keyframe. MP4's MIME type uses the same string. */
  codecString(keyframe: Uint8Array): string;
  /** Returns what must stand before a frame, for a decoder that has only the codec string. */
  headerFor?(frame: Uint8Array): Uint8Array;
}

/** The trait of a video codec that can be stored in MP4. `name` is mediabunny's. */
export interface VideoInMp4 extends InWebCodecs {
  readonly mp4: {
    readonly name: MuxerVideoCodec;
    toSample(frame: Uint8Array): Uint8Array[];
    /** Only a codec that is recorded needs the way back. */
    fromSample?(sample: Buffer): Buffer;
  };
}

/** The trait of an audio codec that can be stored in MP4. `name` is mediabunny's. */
export interface AudioInMp4 extends InWebCodecs {
  readonly mp4: {
    readonly name: MuxerAudioCodec;
    /** The decoder's configuration, for the sample entry. */
    readonly description: Uint8Array;
    /** A packet of silence. mediabunny writes a track's header only after it has been given a packet. */
    readonly examplePacket: Uint8Array;
  };
}

/** The size that a frame's header states. */
export interface StatedSize extends Size {
  /** The size before cropping, which is what a decoder has to hold. */
  readonly coded: Size;
}

/** Follows one stream's frames, in order. */
export interface FrameParser {
  /** Returns a copy of the frame. If it is a keyframe, the copy has all that a decoder needs to start there. */
  complete(frame: Uint8Array): { data: Uint8Array<ArrayBuffer>; keyframe: boolean };
}

/** The trait of a video codec whose frames the gateway can read, and so take from a publisher. */
export interface Decodable extends OverRtp<ReceivedFormat> {
  /** The decoders to try, by their names in `ffmpeg -decoders`, in order of preference. */
  readonly decoders: readonly string[];
  /** Returns the sizes that a frame states, without decoding it. Throws a RangeError if its header is cut short. */
  sizesIn(frame: Buffer): StatedSize[];
  /** Whether a frame has any of a picture. One that has none holds only headers for the next. */
  holdsPicture(frame: Buffer): boolean;
  openParser(): FrameParser;
}
