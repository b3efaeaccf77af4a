import type { Packets } from '../../native/srtp.ts';
import type { LinkStats } from '../../shared/access.ts';
import { bytesOf, countOf, WIRE_OVERHEAD_BYTES } from '../rtp/packetizer.ts';
import { RetransmissionBuffer } from '../rtp/retransmission-buffer.ts';
import type { RtpFrame, RtpSender } from '../rtp/sender.ts';
import { TokenBucket } from './congestion/token-bucket.ts';

/** However much a viewer asks for, retransmissions add at most this share to its stream. */
const BUDGET = { share: 0.5, burstMs: 250 };
/**
 * Within this range of loss, some packets are sent twice. Higher loss means a full link, which copies would only fill
 * further.
 */
const LOSSY = { from: 0.01, to: 0.15 };

/** Copies leave this share of the budget for the packets that are known to be lost. */
const RESERVE = 0.7;

/** What the repairer reads of its stream. */
export interface StreamState {
  readonly bitrate: number;
  readonly stats: Readonly<Pick<LinkStats, 'loss' | 'roundTripMs'>>;
}

/** Resends the video packets that one viewer has lost. The caller passes the time, in ms. */
export class Repairer {
  readonly #rtp: RtpSender;
  readonly #stream: StreamState;
  readonly #transmit: (packets: Packets, now: number) => void;
  readonly #history = new RetransmissionBuffer();
  readonly #budget = new TokenBucket(BUDGET);

  constructor(rtp: RtpSender, stream: StreamState, transmit: (packets: Packets, now: number) => void) {
    this.#rtp = rtp;
    this.#stream = stream;
    this.#transmit = transmit;
  }

  /** Call this after a run of a frame's packets has been sent. */
  onSent(frame: RtpFrame, first: number, count: number, now: number): void {
    const { sequence } = this.#rtp;
    if (first === 0) this.#history.add(frame, sequence - count, this.#stream.stats.roundTripMs ?? 0, now);
    // A lossy link gets a frame's last packet twice. A viewer notices its loss only with the next frame, which is too
    // late to show this one.
    const last = countOf(frame.payloads) - 1;
    if (first + count > last && this.#wantsCopies(now))
      this.#resend({ frame, index: last, sequence: sequence - 1 }, now);
  }

  /** Answers a NACK. Returns how many packets were resent, and how long ago the oldest that is newly missed was sent. */
  repair(sequences: number[], now: number): { resent: number; ageMs: number | undefined } {
    const { bitrate } = this.#stream;
    const roundTripMs = this.#stream.stats.roundTripMs ?? 0;
    let resent = 0;
    let ageMs: number | undefined;
    for (const wrapped of sequences) {
      if (this.#budget.available(bitrate, now) <= 0) break;
      const lost = this.#history.takeForRepair(wrapped, this.#rtp.sequence, roundTripMs, now);
      if (!lost) continue;
      if (lost.isFirstRepair) ageMs = Math.max(ageMs ?? 0, now - lost.sentAt);
      this.#resend(lost, now);
      resent++;
      // If the resent packet is lost too, a browser waits a round trip to ask again, or 100 ms if it knows none. So a
      // lossy link gets it twice.
      if (this.#wantsCopies(now)) this.#resend(lost, now);
    }
    return { resent, ageMs };
  }

  /** Forgets what was sent. Call this when a keyframe is about to make it obsolete. */
  clear(): void {
    this.#history.clear();
  }

  #wantsCopies(now: number): boolean {
    const { loss } = this.#stream.stats;
    return loss >= LOSSY.from && loss <= LOSSY.to && this.#budget.fill(this.#stream.bitrate, now) > RESERVE;
  }

  #resend({ frame, index, sequence }: { frame: RtpFrame; index: number; sequence: number }, now: number): void {
    if (this.#budget.available(this.#stream.bitrate, now) <= 0) return;
    this.#budget.spend(bytesOf(frame.payloads, index, 1) + WIRE_OVERHEAD_BYTES);
    this.#transmit(this.#rtp.again(frame, index, sequence), now);
  }
}
