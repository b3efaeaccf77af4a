// VP8 (RFC 6386), for WebRTC peers that have no H.264.
import type { Decodable, ReceivedFormat, StatedSize, VideoCodec } from './codec.ts';

/** The first byte of a payload descriptor (RFC 7741, 4.2). */
const DESCRIPTOR = { isExtended: 0x80, startsPartition: 0x10, partitionIndex: 0x07 };
/** The second byte of an extended descriptor, which says what fields follow. */
const EXTENSION = { hasPictureId: 0x80, hasLayerZeroIndex: 0x40, hasLayerOrKeyIndex: 0x30 };
const LONG_PICTURE_ID = 0x80;
/** A side takes 14 bits. The two bits above it ask for scaling. */
const SIDE_BITS = 0x3fff;

function descriptorBytesOf(payload: Buffer): number {
  if (!(payload.readUInt8(0) & DESCRIPTOR.isExtended)) return 1;
  const fields = payload.readUInt8(1);
  let bytes = 2;
  if (fields & EXTENSION.hasPictureId) bytes += payload.readUInt8(2) & LONG_PICTURE_ID ? 2 : 1;
  if (fields & EXTENSION.hasLayerZeroIndex) bytes += 1;
  if (fields & EXTENSION.hasLayerOrKeyIndex) bytes += 1;
  return bytes;
}

/** RFC 7741. We send the shortest descriptor, which only marks the start of a frame. */
const RTP: ReceivedFormat = {
  encodingName: 'VP8',
  clockHz: 90_000,
  marksFrames: true,
  requirement: 'VP8',
  offers: [{ payloadType: 96 }],
  match: () => ({ rank: 0 }),
  packetize: (frame, writer) =>
    writer.addInPieces({ first: [DESCRIPTOR.startsPartition], middle: [0], last: [0] }, frame),
  depacketize: (payload) => [payload.subarray(descriptorBytesOf(payload))],
  beginsFrame: (payload) =>
    (payload.readUInt8(0) & (DESCRIPTOR.startsPartition | DESCRIPTOR.partitionIndex)) === DESCRIPTOR.startsPartition,
};

/** The lowest bit of a frame is 0 in a keyframe (RFC 6386, 9.1). */
const isKeyframe = (frame: Uint8Array) => ((frame[0] ?? 1) & 1) === 0;

/** Only a keyframe states a size. */
function sizesIn(frame: Buffer): StatedSize[] {
  if (frame.length === 0) throw new RangeError('a frame is empty');
  if (!isKeyframe(frame)) return [];
  const size = { width: frame.readUInt16LE(6) & SIDE_BITS, height: frame.readUInt16LE(8) & SIDE_BITS };
  return [{ ...size, coded: size }];
}

export const VP8: VideoCodec & Decodable = {
  kind: 'video',
  label: 'VP8',
  hasDeltaFrames: true,
  fixedRange: 'limited',
  encoders: [
    {
      name: 'libvpx',
      family: 'software',
      options: { deadline: 'realtime', 'cpu-used': -12, 'lag-in-frames': 0, 'static-thresh': 1, qmax: 56 },
      copiesInput: true,
    },
  ],
  // libvpx keeps a constant bitrate only when the least and the most are equal.
  optionsFor: ({ bitrate, bufferBits }) => ({ b: bitrate, minrate: bitrate, maxrate: bitrate, bufsize: bufferBits }),
  rtp: RTP,
  decoders: ['vp8'],
  sizesIn,
  holdsPicture: () => true,
  openParser: () => ({ complete: (frame) => ({ data: new Uint8Array(frame), keyframe: isKeyframe(frame) }) }),
};
