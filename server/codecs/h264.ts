// H.264. A frame is one access unit in Annex B form. `h264/` has the code that reads the bitstream.
import type { Decodable, EncoderDefinition, ReceivedFormat, RtpFormat, VideoCodec, VideoInMp4 } from './codec.ts';
import { isParameterSet, isSlice, NAL, nalUnitsOf, ParameterSets, profileLevelOf, typeOf } from './h264/nal-units.ts';
import { H264_OFFERS, matchH264 } from './h264/sdp.ts';
import { sizeInSps } from './h264/sps.ts';

/** The name of the encoder that calls libx264 without libavcodec. */
export const DIRECT_X264 = 'x264';

/** libavcodec's number for the profile that every H.264 decoder reads. */
const CONSTRAINED_BASELINE = 578;

/** Each is tuned to give a frame out at once. Some distributions ship libavcodec with OpenH264 in place of x264. */
const ENCODERS: EncoderDefinition[] = [
  {
    name: 'h264_vaapi',
    family: 'vaapi',
    options: { profile: CONSTRAINED_BASELINE, async_depth: 1 },
    needsSteadyRate: true,
  },
  {
    name: 'h264_nvenc',
    family: 'nvenc',
    options: { profile: 'baseline', preset: 'p1', tune: 'ull', rc: 'cbr', zerolatency: 1, delay: 0, 'forced-idr': 1 },
    needsSteadyRate: true,
  },
  { name: 'h264_v4l2m2m', family: 'v4l2m2m', options: { profile: CONSTRAINED_BASELINE }, needsSteadyRate: true },
  {
    name: DIRECT_X264,
    family: 'software',
    options: {},
    takesFullChroma: true,
    limitSlices: (bytes) => ({ 'slice-max-size': bytes }),
  },
  {
    name: 'libx264',
    family: 'software',
    options: { preset: 'ultrafast', tune: 'zerolatency', 'x264-params': 'scenecut=0', 'forced-idr': 1 },
    copiesInput: true,
    limitSlices: (bytes) => ({ 'slice-max-size': bytes }),
  },
  {
    name: 'libopenh264',
    family: 'software',
    options: {},
    needsSteadyRate: true,
    limitSlices: (bytes) => ({ max_nal_size: bytes }),
  },
];

/** RFC 6184's packet types: several NAL units in one packet, and one NAL unit in several packets. */
const STAP_A = 24;
const FU_A = 28;
const FU_HEADER = { bytes: 2, start: 0x80, end: 0x40 };
/** The two parts of a NAL unit's first byte. */
const NAL_BITS = { priority: 0xe0, type: 0x1f };
const START_CODE = Buffer.from([0, 0, 0, 1]);

const packetize: RtpFormat['packetize'] = (accessUnit, writer) => {
  for (const unit of nalUnitsOf(accessUnit)) {
    const type = typeOf(unit);
    // RTP's marker bit does a delimiter's job, and filler only pads a camera's stream to a constant bitrate.
    if (type === NAL.delimiter || type === NAL.filler) continue;
    if (unit.length <= writer.maxBytes) {
      writer.add([], unit);
      continue;
    }
    const indicator = (unit.readUInt8(0) & NAL_BITS.priority) | FU_A;
    const first = [indicator, FU_HEADER.start | type];
    const last = [indicator, FU_HEADER.end | type];
    writer.addInPieces({ first, middle: [indicator, type], last }, unit.subarray(1));
  }
};

function readFragment(payload: Buffer): Buffer[] {
  const header = payload.readUInt8(1);
  const body = payload.subarray(FU_HEADER.bytes);
  if (!(header & FU_HEADER.start)) return [body];
  const firstByte = (payload.readUInt8(0) & NAL_BITS.priority) | (header & NAL_BITS.type);
  return [START_CODE, Buffer.of(firstByte), body];
}

function readAggregate(payload: Buffer): Buffer[] {
  const pieces: Buffer[] = [];
  for (let start = 1, end = 0; start < payload.length; start = end) {
    end = start + 2 + payload.readUInt16BE(start);
    if (end > payload.length) throw new RangeError('an aggregate is cut short');
    pieces.push(START_CODE, payload.subarray(start + 2, end));
  }
  return pieces;
}

function describe(keyframe: Uint8Array): string {
  const sets = nalUnitsOf(keyframe).filter(isParameterSet);
  const inBase64 = sets.map((unit) => unit.toString('base64')).join();
  return `packetization-mode=1;profile-level-id=${profileLevelOf(keyframe)};sprop-parameter-sets=${inBase64}`;
}

/** RFC 6184. A stream whose slices each fit a packet is also valid in packetization mode 0. */
const RTP: ReceivedFormat = {
  encodingName: 'H264',
  clockHz: 90_000,
  requirement: 'H264',
  offers: H264_OFFERS,
  match: matchH264,
  packetize,
  marksFrames: true,
  describe,
  depacketize(payload) {
    const type = typeOf(payload);
    if (type < STAP_A) return [START_CODE, payload];
    if (type === STAP_A) return readAggregate(payload);
    if (type === FU_A) return readFragment(payload);
    throw new RangeError('an H.264 packet is of another packetization mode');
  },
  beginsFrame: (payload) => typeOf(payload) !== FU_A || (payload.readUInt8(1) & FU_HEADER.start) !== 0,
};

function withLength(unit: Buffer): Buffer[] {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(unit.length);
  return [length, unit];
}

/** Turns an MP4's sample back into an access unit. Throws a RangeError if it is cut short. */
function fromSample(sample: Buffer): Buffer {
  const pieces: Buffer[] = [];
  for (let start = 0, end = 0; start < sample.length; start = end) {
    end = start + 4 + sample.readUInt32BE(start);
    if (end > sample.length) throw new RangeError('a sample is cut short');
    pieces.push(START_CODE, sample.subarray(start + 4, end));
  }
  return Buffer.concat(pieces);
}

export const H264: VideoCodec & VideoInMp4 & Decodable = {
  kind: 'video',
  label: 'H.264',
  hasDeltaFrames: true,
  captureFormat: 'H264',
  encoders: ENCODERS,
  optionsFor: ({ bitrate, bufferBits }) => ({ b: bitrate, maxrate: bitrate, bufsize: bufferBits }),
  rtp: RTP,
  codecString: (keyframe) => `avc1.${profileLevelOf(keyframe)}`,
  // The SPS and the PPS stay in the samples, so that a file plays on after a change of size.
  mp4: { name: 'avc', toSample: (accessUnit) => nalUnitsOf(accessUnit).flatMap(withLength), fromSample },
  // Fedora's FFmpeg decodes H.264 only through OpenH264.
  decoders: ['h264', 'libopenh264'],
  sizesIn: (accessUnit) =>
    nalUnitsOf(accessUnit)
      .filter((unit) => typeOf(unit) === NAL.sps)
      .map(sizeInSps),
  holdsPicture: (accessUnit) => nalUnitsOf(accessUnit).some(isSlice),
  openParser: () => new ParameterSets(),
};
