import { MAX_BATCH } from '../../../native/udp-queue.ts';
import { bytesOf, countOf } from '../../rtp/packetizer.ts';
import type { RtpFrame } from '../../rtp/sender.ts';
import { TokenBucket } from './token-bucket.ts';

/** The first 100 ms worth of the bitrate leaves at once, which covers an ordinary frame. The rest follows at 3 times the rate. */
const PACE = { share: 3, burstMs: 100 };
const MAX_WAIT_MS = 1000;
/**
 * The pause between two bursts is this share of the time that the queue will take, within bounds. So a long queue takes
 * fewer wake-ups, which cost more than its packets do. Even the longest pause saves up less than `PACE.burstMs` allows.
 */
const PAUSE = { share: 1 / 6, leastMs: 5, mostMs: 20 };

type Send = (frame: RtpFrame, first: number, count: number, now: number) => void;

interface Queued {
  readonly frame: RtpFrame;
  /** The index of the frame's first packet that has not been sent. */
  next: number;
  readonly queuedAt: number;
}

const bytesLeftOf = ({ frame: { payloads }, next }: Queued) => bytesOf(payloads, next, countOf(payloads) - next);

/** Spreads large frames out, so that they do not overflow a router's queue. The caller passes the time. */
export class Pacer {
  readonly #bucket = new TokenBucket(PACE);
  readonly #send: Send;
  #queue: Queued[] = [];

  constructor(send: Send) {
    this.#send = send;
  }

  /** Whether the oldest frame has waited so long that adding more would only add delay. */
  isOverdue(now: number): boolean {
    return now - (this.#queue[0]?.queuedAt ?? now) > MAX_WAIT_MS;
  }

  /** Sends as much of the frame as is due, and queues the rest. */
  add(frame: RtpFrame, bitrate: number, now: number): void {
    this.drain(bitrate, now);
    const next = this.#queue.length === 0 ? this.#sendDue(frame, 0, bitrate, now) : 0;
    if (next < countOf(frame.payloads)) this.#queue.push({ frame, next, queuedAt: now });
  }

  /** Returns how soon to call `drain`, or undefined if nothing is queued. The pause ends early to finish a frame. */
  pauseMs(bitrate: number, now: number): number | undefined {
    const head = this.#queue[0];
    if (!head) return undefined;
    const queuedBytes = this.#queue.reduce((sum, queued) => sum + bytesLeftOf(queued), 0);
    const queueMs = this.#bucket.msUntil(queuedBytes, bitrate, now);
    const headMs = this.#bucket.msUntil(bytesLeftOf(head), bitrate, now);
    return Math.ceil(Math.max(Math.min(PAUSE.share * queueMs, headMs, PAUSE.mostMs), PAUSE.leastMs));
  }

  /** Sends what is due. */
  drain(bitrate: number, now: number): void {
    for (let head = this.#queue[0]; head; head = this.#queue[0]) {
      head.next = this.#sendDue(head.frame, head.next, bitrate, now);
      if (head.next < countOf(head.frame.payloads)) return;
      this.#queue.shift();
    }
  }

  clear(): void {
    this.#queue = [];
  }

  /** Sends a frame's packets from `from` on, as far as they are due. Returns the index of the first that is not. */
  #sendDue(frame: RtpFrame, from: number, bitrate: number, now: number): number {
    const { payloads } = frame;
    let first = from;
    while (first < countOf(payloads)) {
      const available = this.#bucket.available(bitrate, now);
      if (available <= 0) break;
      const most = Math.min(countOf(payloads) - first, MAX_BATCH);
      // The bucket may be overdrawn by one packet.
      let count = bytesOf(payloads, first, most) <= available ? most : 1;
      while (count < most && bytesOf(payloads, first, count) < available) count++;
      this.#bucket.spend(bytesOf(payloads, first, count));
      this.#send(frame, first, count, now);
      first += count;
    }
    return first;
  }
}
