// What a worker and its sandboxed decoder say to each other. They take turns. A request is two 32-bit numbers, an
// operation and a length, and then that many bytes. The decoder writes its result into memory that they share, and
// answers with one 32-bit number. It also answers once at its start, when it has been confined.
import type { Size } from '../../../native/yuv.ts';
import { CODEC_NAMES, type DecodableName, isDecodable } from '../../codecs/table.ts';

export const REQUEST_HEADER_BYTES = 8;
export const ANSWER_BYTES = 4;
/** The descriptor under which the decoder gets the shared memory. */
export const SHARED_FD = 3;

/** A picture's decoder fits every picture into this size. */
export type DecoderSettings = ({ kind: 'video' } & Size) | { kind: 'audio' };

export type SandboxedCodec = DecodableName | 'jpeg';

const VIDEO_CODECS: SandboxedCodec[] = [...CODEC_NAMES.filter(isDecodable), 'jpeg'];

export const videoOperation = (codec: SandboxedCodec, keyframe: boolean): number =>
  2 * VIDEO_CODECS.indexOf(codec) + Number(keyframe);

export const readVideoOperation = (operation: number) => ({
  codec: VIDEO_CODECS[operation >> 1],
  keyframe: operation % 2 === 1,
});

/** After `damaged`, the decoder drops every frame up to the next keyframe. */
export const VIDEO_ANSWER = { damaged: -1, nothing: 0, picture: 1 };

/** To conceal a lost packet, the request has the packet after it, or no bytes. The answer is the number of samples. */
export const AUDIO_OPERATION = { decode: 0, conceal: 1 };
