import { randomInt } from 'node:crypto';
import { Cadence } from '../../codecs/cadence.ts';
import type { RtpFormat } from '../../codecs/codec.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import { CODECS, isRtpCodec, mediaKindOf, type RtpCodecName } from '../../codecs/table.ts';
import { countOf, packetize } from '../../rtp/packetizer.ts';
import { senderReport } from '../../rtp/sender-report.ts';
import type { StreamTrack } from '../tracks.ts';
import { INTERLEAVED } from './message.ts';
import type { Route } from './route.ts';
import { trackNameOf } from './url.ts';

const FIRST_PAYLOAD_TYPE = 96;
const RTP_HEADER = { bytes: 12, version: 0x80, marker: 0x80 };
const HEADERS_BYTES = INTERLEAVED.headerBytes + RTP_HEADER.bytes;

/** One track of one reader: its part of the SDP, and its RTP numbers. */
export class RtpTrack {
  readonly source: StreamTrack;
  readonly index: number;
  readonly ssrc = randomInt(1, 2 ** 32);
  /** This is set once the reader has set the track up. */
  route: Route | undefined;

  readonly #codec: RtpCodecName;
  readonly #format: RtpFormat;
  readonly #cadence = new Cadence();
  readonly #timestampOffset = randomInt(2 ** 31);
  #sequence = randomInt(2 ** 15);
  #packets = 0;
  #octets = 0;

  constructor(source: StreamTrack, index: number) {
    const { codec } = source.spec;
    if (!isRtpCodec(codec)) throw new Error(`${codec} cannot be sent over RTP`);
    this.source = source;
    this.index = index;
    this.#codec = codec;
    this.#format = CODECS[codec].rtp;
  }

  get isPicture(): boolean {
    return mediaKindOf(this.#codec) === 'video';
  }

  /** Returns the track's lines of the SDP. A picture's come from its first keyframe. */
  describe(keyframe: MediaFrame | undefined): string[] {
    const { encodingName, clockHz, channels, describe } = this.#format;
    const type = FIRST_PAYLOAD_TYPE + this.index;
    const frameRate = this.isPicture ? keyframe?.fullMode?.frameRate : undefined;
    return [
      `m=${mediaKindOf(this.#codec)} 0 RTP/AVP ${type}`,
      `a=rtpmap:${type} ${[encodingName, clockHz, channels].filter(Boolean).join('/')}`,
      ...(describe ? [`a=fmtp:${type} ${describe(keyframe?.data ?? new Uint8Array())}`] : []),
      ...(frameRate ? [`a=framerate:${frameRate}`] : []),
      `a=control:${trackNameOf(this.index)}`,
    ];
  }

  /** Returns the track's entry in RTP-Info, which ties its next packet and its clock to the start of playing. */
  infoAt(base: string, startUs: number): string {
    return `url=${base}${trackNameOf(this.index)};seq=${this.#sequence};rtptime=${this.#timestampAt(startUs)}`;
  }

  /** Returns the frame's packets back to back, each behind its interleaved header, so that one write sends them all. */
  pack(frame: MediaFrame): Buffer {
    const payloads = packetize(this.#codec, frame);
    const { data, bounds } = payloads;
    const count = countOf(payloads);
    const timestamp = this.#timestampAt(this.isPicture ? this.#cadence.timeOf(frame) : frame.timeUs);
    const packets = Buffer.allocUnsafe(data.length + count * HEADERS_BYTES);
    for (let index = 0, at = 0; index < count; index++) {
      const payload = data.subarray(bounds[index], bounds[index + 1]);
      const isMarked = index === count - 1 && this.#format.marksFrames;
      at = packets.writeUInt8(INTERLEAVED.mark, at);
      at = packets.writeUInt8(this.route?.channels?.[0] ?? 0, at);
      at = packets.writeUInt16BE(RTP_HEADER.bytes + payload.length, at);
      at = packets.writeUInt8(RTP_HEADER.version, at);
      at = packets.writeUInt8((isMarked ? RTP_HEADER.marker : 0) | (FIRST_PAYLOAD_TYPE + this.index), at);
      at = packets.writeUInt16BE(this.#sequence, at);
      at = packets.writeUInt32BE(timestamp, at);
      at = packets.writeUInt32BE(this.ssrc, at);
      packets.set(payload, at);
      at += payload.length;
      this.#sequence = (this.#sequence + 1) & 0xffff;
    }
    this.#packets += count;
    this.#octets += data.length;
    return packets;
  }

  sendReport(cname: string, timeUs: number): void {
    const sent = { timeUs, timestamp: this.#timestampAt(timeUs), packets: this.#packets, octets: this.#octets };
    this.route?.sendRtcp(senderReport(this.ssrc, cname, sent));
  }

  #timestampAt(timeUs: number): number {
    return (Math.round(timeUs * (this.#format.clockHz / 1e6)) + this.#timestampOffset) >>> 0;
  }
}
