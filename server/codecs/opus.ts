// Opus (RFC 6716), as stereo in packets of 20 ms.
import { AudioEncoder } from '../../native/encoder.ts';
import type { AudioCodec, AudioInMp4, OverRtp, WebRtcFormat } from './codec.ts';
import { SOUND } from './sound.ts';

const DEFAULT_BITRATE = 96_000;
/** At this bitrate, a packet of twice the average size still fits one datagram. */
const MAX_BITRATE = 224_000;
/** libopus adds forward error correction only when it is told to expect loss. */
const WITH_FEC = { fec: 1, packet_loss: 10 };
const FMTP = 'minptime=10;useinbandfec=1;stereo=1;sprop-stereo=1';
/** The identification header (RFC 7845, 5.1): stereo at 48 kHz, with libopus's 312 samples of look-ahead to skip. */
const OPUS_HEAD = Buffer.concat([Buffer.from('OpusHead'), Buffer.from([1, 2, 0x38, 1, 0x80, 0xbb, 0, 0, 0, 0, 0])]);
/** A packet that is only its table of contents: 20 ms of stereo. */
const EMPTY_PACKET = Uint8Array.of(0xfc);

const SILK_MS = [10, 20, 40, 60];
const HYBRID_MS = [10, 20];
const CELT_MS = [2.5, 5, 10, 20];
/** The length of each frame of a packet in ms, by the configuration in its first byte (RFC 6716, 3.1). */
const FRAME_MS = [SILK_MS, SILK_MS, SILK_MS, HYBRID_MS, HYBRID_MS, CELT_MS, CELT_MS, CELT_MS, CELT_MS].flat();
const LONGEST_PACKET_MS = 120;

/** Returns how many samples of each channel a packet has, or 0 if it is no valid packet. */
export function opusFramesIn([first, second = 0]: Uint8Array): number {
  if (first === undefined) return 0;
  const count = [1, 2, 2, second & 0x3f][first & 3] ?? 0;
  const ms = count * (FRAME_MS[first >> 3] ?? 0);
  return ms > LONGEST_PACKET_MS ? 0 : (ms * SOUND.rate) / 1000;
}

/** RFC 7587. Each RTP payload is one Opus packet. */
const RTP: WebRtcFormat = {
  encodingName: 'opus',
  clockHz: SOUND.rate,
  channels: SOUND.channels,
  requirement: 'opus',
  offers: [{ payloadType: 111, fmtp: FMTP }],
  match: () => ({ rank: 0, fmtp: FMTP }),
  packetize: (packet, writer) => writer.add([], packet),
  // On Opus, the marker would say that a pause has ended.
  marksFrames: false,
  describe: () => 'sprop-stereo=1',
};

export const OPUS: AudioCodec & OverRtp<WebRtcFormat> & AudioInMp4 = {
  kind: 'audio',
  openEncoder({ bitrate = DEFAULT_BITRATE, fec }) {
    const options = { b: Math.min(bitrate, MAX_BITRATE) };
    const encoder = new AudioEncoder('libopus', SOUND.rate, fec ? { ...options, ...WITH_FEC } : options);
    return { encode: (samples) => encoder.encode(samples), close: () => encoder.close() };
  },
  rtp: RTP,
  codecString: () => 'opus',
  mp4: { name: 'opus', description: OPUS_HEAD, examplePacket: EMPTY_PACKET },
};
