// Writes RFC 3550's sender report, which ties each track's RTP clock to one shared clock.
import { nowUs } from '../base/clock.ts';
import { BLOCK, PACKET } from './rtcp-reader.ts';

const REPORT_BYTES = 28;
const CNAME = 1;
const ECHO_BYTES = 24;
const NTP_TO_UNIX_SECONDS = 2_208_988_800;
/** This offset is fixed at the start, so that a step of the wall clock cannot put tracks out of sync. */
const MONOTONIC_TO_NTP_US = (Date.now() + NTP_TO_UNIX_SECONDS * 1000) * 1000 - nowUs();

const ntpAt = (timeUs: number) => BigInt.asUintN(64, (BigInt(timeUs + MONOTONIC_TO_NTP_US) << 32n) / 1_000_000n);

/** Returns the round trip in ms, from a receiver report that echoes one of our sender reports. */
export function roundTripOf({ lastReport, sinceReport }: { lastReport: number; sinceReport: number }, timeUs: number) {
  const units = (Number(BigInt.asUintN(32, ntpAt(timeUs) >> 16n)) - lastReport - sinceReport) | 0;
  return lastReport === 0 ? undefined : Math.max(units / 65.536, 0);
}

export interface Sent {
  timeUs: number;
  /** The same moment in the track's RTP clock. */
  timestamp: number;
  packets: number;
  octets: number;
}

/**
 * A receiver's reference time, and when it came. From its echo, a peer that sends no media learns the round trip (RFC
 * 3611, 4.5).
 */
export interface Echo {
  receiver: number;
  middle: number;
  heardUs: number;
}

/**
 * Writes a sender report, and the source description that must follow it. werift's writer would take several
 * allocations for each.
 */
export function senderReport(ssrc: number, cname: string, sent: Sent, echo?: Echo): Buffer {
  const { timeUs, timestamp, packets, octets } = sent;
  // The CNAME is followed by one to four zero bytes.
  const descriptionBytes = 8 + ((2 + cname.length + 4) & ~3);
  const echoAt = REPORT_BYTES + descriptionBytes;
  const compound = Buffer.allocUnsafe(echoAt + (echo ? ECHO_BYTES : 0)).fill(0);
  const writeHeader = (at: number, count: number, type: number, bytes: number) => {
    compound.writeUInt8(0x80 | count, at);
    compound.writeUInt8(type, at + 1);
    compound.writeUInt16BE(bytes / 4 - 1, at + 2);
    compound.writeUInt32BE(ssrc, at + 4);
  };
  writeHeader(0, 0, PACKET.senderReport, REPORT_BYTES);
  compound.writeBigUInt64BE(ntpAt(timeUs), 8);
  compound.writeUInt32BE(timestamp, 16);
  compound.writeUInt32BE(packets >>> 0, 20);
  compound.writeUInt32BE(octets >>> 0, 24);
  writeHeader(REPORT_BYTES, 1, PACKET.description, descriptionBytes);
  compound.writeUInt8(CNAME, REPORT_BYTES + 8);
  compound.writeUInt8(cname.length, REPORT_BYTES + 9);
  compound.write(cname, REPORT_BYTES + 10, 'latin1');
  if (echo) {
    writeHeader(echoAt, 0, PACKET.extended, ECHO_BYTES);
    compound.writeUInt8(BLOCK.echo, echoAt + 8);
    // The block's length, in 32-bit words after its header.
    compound.writeUInt16BE(3, echoAt + 10);
    compound.writeUInt32BE(echo.receiver, echoAt + 12);
    compound.writeUInt32BE(echo.middle, echoAt + 16);
    compound.writeUInt32BE(((timeUs - echo.heardUs) * (65_536 / 1e6)) >>> 0, echoAt + 20);
  }
  return compound;
}
