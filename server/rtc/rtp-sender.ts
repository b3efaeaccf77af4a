import { randomInt } from 'node:crypto';
import {
  RtcpSenderInfo,
  RtcpSourceDescriptionPacket,
  RtcpSrPacket,
  SourceDescriptionChunk,
  SourceDescriptionItem,
} from 'werift';
import type { Payloads } from '../../native/srtp.ts';
import { nowUs } from '../clock.ts';
import { isSound } from '../media/messages.ts';
import type { Track } from './tracks.ts';

const SDES_CNAME = 1;
const NTP_TO_UNIX_SECONDS = 2_208_988_800;
/** Fixed at the start, so that a step of the wall clock cannot tear tracks apart. */
const MONOTONIC_TO_NTP_US = (Date.now() + NTP_TO_UNIX_SECONDS * 1000) * 1000 - nowUs();

/** One track's RTP state for one viewer: numbering, timestamps and sender reports. No I/O. */
export class RtpSender {
  readonly ssrc = randomInt(1, 2 ** 32);

  readonly #header: Buffer;
  readonly #clockHz: number;
  readonly #timestampOffset = randomInt(2 ** 32);
  /** Starts in the lower half: SRTP receivers misjudge a wrap that comes before their first packet. */
  #sequence = randomInt(2 ** 15);
  #packets = 0;
  #octets = 0;

  constructor({ output, payloadType, clockHz, playoutDelayId }: Track) {
    this.#clockHz = clockHz;
    const marker = isSound(output) ? 0 : 0x80; // ends a picture; on sound it would say that a pause has ended
    // A playout delay of 0 to 0 makes browsers show each frame at once instead of buffering about 30 ms.
    const extension = playoutDelayId ? [0xbe, 0xde, 0, 1, (playoutDelayId << 4) | 2, 0, 0, 0] : [];
    this.#header = Buffer.from([playoutDelayId ? 0x90 : 0x80, marker | payloadType, ...Buffer.alloc(10), ...extension]);
    this.#header.writeUInt32BE(this.ssrc, 8);
  }

  /** Numbers a frame's packets and returns the header of the first, which is valid until the next call. */
  headerFor({ data, sizes }: Payloads, timeUs: number): Buffer {
    this.#header.writeUInt16BE(this.#sequence, 2);
    this.#header.writeUInt32BE(this.#timestampAt(timeUs), 4);
    this.#sequence = (this.#sequence + sizes.length) & 0xffff;
    this.#packets += sizes.length;
    this.#octets += data.length;
    return this.#header;
  }

  /** Ties RTP time to the clock that all tracks share. Undefined until something has been sent. */
  report(cname: string, timeUs: number): Buffer | undefined {
    if (this.#packets === 0) return undefined;
    const senderInfo = new RtcpSenderInfo({
      ntpTimestamp: BigInt.asUintN(64, (BigInt(timeUs + MONOTONIC_TO_NTP_US) << 32n) / 1_000_000n),
      rtpTimestamp: this.#timestampAt(timeUs),
      packetCount: this.#packets >>> 0,
      octetCount: this.#octets >>> 0,
    });
    const items = [new SourceDescriptionItem({ type: SDES_CNAME, text: cname })];
    const chunks = [new SourceDescriptionChunk({ source: this.ssrc, items })];
    return Buffer.concat([
      new RtcpSrPacket({ ssrc: this.ssrc, senderInfo }).serialize(),
      new RtcpSourceDescriptionPacket({ chunks }).serialize(),
    ]);
  }

  #timestampAt(timeUs: number): number {
    return (Math.round(timeUs * (this.#clockHz / 1e6)) + this.#timestampOffset) >>> 0;
  }
}
