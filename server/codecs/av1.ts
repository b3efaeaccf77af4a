// AV1, for WebRTC viewers who ask for it. A frame is one temporal unit, which is a row of OBUs that state their sizes.
import type { OverRtp, VideoCodec, WebRtcFormat } from './codec.ts';

const OBU_TYPE = { sequenceHeader: 1, temporalDelimiter: 2 };
const OBU_FLAG = { hasExtension: 0x04, hasSize: 0x02 };
/** The byte that begins each payload. Its count of OBUs stays 0, so every piece of one has its length before it. */
const AGGREGATION = { continuesObu: 0x80, isContinued: 0x40, beginsSequence: 0x08 };
/** The length of a piece that fits a packet takes at most this many bytes. */
const LENGTH_BYTES = 2;

const typeOf = (obu: Uint8Array) => ((obu[0] ?? 0) >> 3) & 0x0f;

/** A size is written as LEB128: seven bits in each byte, the lowest first, and the top bit set if more follow. */
function readSize(bytes: Uint8Array, start: number): { size: number; end: number } {
  let size = 0;
  let end = start;
  for (let more = true; more; end++) {
    const byte = bytes[end] ?? 0;
    size += (byte & 0x7f) * 128 ** (end - start);
    more = byte >= 0x80;
  }
  return { size, end };
}

const sizeBytesOf = (size: number) => Buffer.from(size < 0x80 ? [size] : [0x80 | (size & 0x7f), size >> 7]);

/** Returns the OBUs as RTP carries them: without their sizes, and without the temporal delimiter. */
function obusOf(unit: Uint8Array): Buffer[] {
  const obus: Buffer[] = [];
  for (let at = 0; at < unit.length; ) {
    const first = unit[at] ?? 0;
    const headerEnd = at + (first & OBU_FLAG.hasExtension ? 2 : 1);
    const rest = { size: unit.length - headerEnd, end: headerEnd };
    const { size, end } = first & OBU_FLAG.hasSize ? readSize(unit, headerEnd) : rest;
    const obu = Buffer.concat([unit.subarray(at, headerEnd), unit.subarray(end, end + size)]);
    obu.writeUInt8(first & ~OBU_FLAG.hasSize);
    if (typeOf(obu) !== OBU_TYPE.temporalDelimiter) obus.push(obu);
    at = end + size;
  }
  return obus;
}

/** Fills each packet to the brim. Chromium takes a packet that begins with a whole OBU for the start of a frame. */
const packetize: WebRtcFormat['packetize'] = (unit, writer) => {
  const { maxBytes } = writer;
  const obus = obusOf(unit);
  let flags = obus[0] && typeOf(obus[0]) === OBU_TYPE.sequenceHeader ? AGGREGATION.beginsSequence : 0;
  let parts: Buffer[] = [];
  let room = maxBytes - 1;
  function finishPacket(isInsideObu: boolean): void {
    writer.add([flags | (isInsideObu ? AGGREGATION.isContinued : 0)], Buffer.concat(parts));
    flags = isInsideObu ? AGGREGATION.continuesObu : 0;
    parts = [];
    room = maxBytes - 1;
  }
  for (const obu of obus) {
    for (let at = 0; at < obu.length; ) {
      if (room <= LENGTH_BYTES) finishPacket(at > 0);
      const piece = obu.subarray(at, at + room - LENGTH_BYTES);
      const length = sizeBytesOf(piece.length);
      parts.push(length, piece);
      room -= length.length + piece.length;
      at += piece.length;
    }
  }
  if (parts.length > 0) finishPacket(false);
};

/** The Alliance for Open Media's "RTP Payload Format for AV1". We send the Main profile, which is profile 0. */
const RTP: WebRtcFormat = {
  encodingName: 'AV1',
  clockHz: 90_000,
  marksFrames: true,
  packetize,
  requirement: 'AV1',
  isOnRequest: true,
  offers: [],
  match: (parameter) => ((parameter('profile') ?? '0') === '0' ? { rank: 0 } : undefined),
};

/** The fastest speed, which libavcodec's own option does not reach. The rest saves a third of the time, at the same fidelity. */
const FAST = [
  'cpu-used=10',
  ...['coeff', 'mode', 'mv'].map((cost) => `${cost}-cost-upd-freq=3`),
  ...['tpl-model', 'order-hint', 'obmc', 'warped-motion', 'global-motion', 'ref-frame-mvs', 'intrabc', 'tx64'].map(
    (tool) => `enable-${tool}=0`,
  ),
  'max-reference-frames=3',
].join(':');

export const AV1: VideoCodec & OverRtp<WebRtcFormat> = {
  kind: 'video',
  label: 'AV1',
  hasDeltaFrames: true,
  encoders: [
    {
      name: 'libaom-av1',
      family: 'software',
      options: {
        usage: 'realtime',
        'cpu-used': 8,
        'lag-in-frames': 0,
        'row-mt': 1,
        'aom-params': `${FAST}:enable-palette=0`,
      },
      // Palettes code text in few bits.
      screenOptions: { 'aom-params': `${FAST}:tune-content=screen:enable-palette=1` },
      copiesInput: true,
    },
  ],
  // libaom keeps a constant bitrate only when the least and the most are equal.
  optionsFor: ({ bitrate, bufferBits }) => ({ b: bitrate, minrate: bitrate, maxrate: bitrate, bufsize: bufferBits }),
  rtp: RTP,
};
