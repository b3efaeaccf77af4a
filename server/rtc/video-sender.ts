import type { Packets } from '../../native/srtp.ts';
import { MAX_BATCH } from '../../native/udp.ts';
import type { LinkStats } from '../../shared/access.ts';
import { nowUs, timeAfter } from '../base/clock.ts';
import { Throttle } from '../base/throttle.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { bitrateAt } from '../codecs/ladder.ts';
import { bytesOf, countOf, packetize } from '../rtp/packetizer.ts';
import { RetransmissionBuffer } from '../rtp/retransmission-buffer.ts';
import type { Feedback } from '../rtp/rtcp-reader.ts';
import { PADDING_BYTES, type RtpFrame } from '../rtp/sender.ts';
import { roundTripOf } from '../rtp/sender-report.ts';
import { LossCounter, shareOf } from './congestion/loss-counter.ts';
import { Pacer } from './congestion/pacer.ts';
import { PathMonitor } from './congestion/path-monitor.ts';
import { type Probe, RenditionChooser } from './congestion/rendition-chooser.ts';
import { TokenBucket } from './congestion/token-bucket.ts';
import type { FrameSubscription, SenderContext } from './sender-context.ts';

const TICK_MS = 5;
/** Roughly the size of the IP, UDP, RTP and SRTP headers together. */
const HEADER_BYTES = 68;
/** However much a viewer asks for, retransmissions add at most this share to its stream. */
const REPAIRS = { share: 0.5, burstMs: 250 };
/** Every viewer of the rendition gets a requested keyframe, so the wait grows for a viewer that keeps asking. */
const KEYFRAME_SPACING = { firstMs: 500, mostMs: 4000, calmMs: 5000 };
/**
 * Within this range of loss, some packets are sent twice. Higher loss means a full link, which copies would only fill
 * further.
 */
const LOSSY = { from: 0.01, to: 0.15 };
const RATE_MEMORY_MS = 2000;
/** If a viewer sends no transport-wide feedback for this long, its link is judged by its receiver reports. */
const ARRIVALS_TIMEOUT_MS = 3000;

/** Sends one viewer's video. It paces packets, resends lost ones, and picks the rendition that the link can carry. */
export class VideoSender {
  readonly stats: LinkStats = { rendition: 0, loss: 0, roundTripMs: null, resent: 0 };

  readonly #context: SenderContext;
  readonly #subscription: FrameSubscription;
  readonly #pacer = new Pacer((frame, first, count, now) => this.#sendRun(frame, first, count, now));
  readonly #retransmissions = new RetransmissionBuffer();
  readonly #repairs = new TokenBucket(REPAIRS);
  readonly #monitor = new PathMonitor();
  readonly #losses: LossCounter;
  readonly #chooser: RenditionChooser;
  readonly #keyframes = new Throttle(KEYFRAME_SPACING, () => this.#subscription.requestKeyframe());
  #timer: NodeJS.Timeout | undefined;
  #draining: NodeJS.Timeout | undefined;
  readonly #offered = { bitrate: 0, at: 0 };
  #probing: { probe: Probe; bytesBefore: number } | undefined;
  #lastTimeUs = 0;
  #arrivalsAt = Number.NEGATIVE_INFINITY;
  #needsKeyframe = false;

  constructor(context: SenderContext) {
    this.#context = context;
    const bestIndex = context.track.spec.index ?? 0;
    this.#losses = new LossCounter(context.rtp.sequence, performance.now());
    this.#chooser = new RenditionChooser(bestIndex);
    this.stats.rendition = bestIndex;
    this.#subscription = context.subscribe((frame) => this.#onFrame(frame));
  }

  onFeedback(feedback: Feedback): void {
    const now = performance.now();
    if ('ssrc' in feedback && feedback.ssrc !== this.#context.rtp.ssrc) return;
    if (feedback.type === 'keyframe') {
      if (!this.#draining) this.#keyframes.request();
    } else if (feedback.type === 'nack') this.#repair(feedback.sequences, now);
    else if (feedback.type === 'reference-time') this.#context.rtp.echo = { ...feedback, heardUs: nowUs() };
    else if (feedback.type === 'arrivals') {
      this.#arrivalsAt = now;
      this.#monitor.onArrivals(feedback.first, feedback.times);
      this.#chooser.onArrivals(this.#monitor, now);
    } else if (feedback.type === 'report') {
      const roundTripMs = roundTripOf(feedback, nowUs());
      if (roundTripMs !== undefined) this.stats.roundTripMs = Number(roundTripMs.toFixed(1));
      const loss = this.#losses.add(feedback, now);
      if (!loss) return;
      this.stats.loss = shareOf(loss);
      if (now - this.#arrivalsAt > ARRIVALS_TIMEOUT_MS) this.#chooser.onReports(loss, roundTripMs, now);
    }
    this.#followChooser();
  }

  onNewPath(): void {
    this.#monitor.forgetPath();
  }

  close(): void {
    clearTimeout(this.#timer);
    clearTimeout(this.#draining);
    this.#keyframes.close();
    this.#subscription.close();
  }

  /** The rendition's bitrate, or the measured one if that is higher. */
  get #bitrate(): number {
    return Math.max(bitrateAt(this.stats.rendition, this.#chooser.fullBitrate), this.#offered.bitrate);
  }

  get #isLossy(): boolean {
    return this.stats.loss >= LOSSY.from && this.stats.loss <= LOSSY.to;
  }

  #onFrame(frame: MediaFrame): void {
    if (this.#draining) return;
    const { track, rtp, onFrame } = this.#context;
    const now = performance.now();
    const remembered = this.#offered.bitrate * Math.exp((this.#offered.at - now) / RATE_MEMORY_MS);
    this.#offered.bitrate = remembered + (frame.data.length * 8000) / RATE_MEMORY_MS;
    this.#offered.at = now;
    this.#chooser.fullBitrate = frame.fullBitrate ?? 0;
    if (this.stats.rendition === 0) this.#chooser.actualFullBitrate = this.#offered.bitrate;

    if (this.#pacer.isOverdue(now)) {
      this.#pacer.clear();
      this.#needsKeyframe = true;
    }
    if (frame.keyframe) this.#keyframes.satisfy();
    this.#needsKeyframe &&= !frame.keyframe;
    if (this.#needsKeyframe) {
      this.#keyframes.request();
      return;
    }
    // Two renditions of one picture have the same time, and RTP timestamps must still rise.
    this.#lastTimeUs = timeAfter(this.#lastTimeUs, frame.timeUs);
    this.#pacer.add({ payloads: packetize(track.codec, frame), timestamp: rtp.timestampAt(this.#lastTimeUs) }, now);
    this.#tick(now);
    onFrame(frame);
  }

  /** Sends what is due. It runs for each frame, and on a timer only while a large frame or a probe is going out. */
  #tick(now = performance.now()): void {
    this.#pacer.drain(this.#bitrate, now);
    const isProbing = this.#pad(now);
    if (this.#timer || (this.#pacer.isEmpty && !isProbing)) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#tick();
    }, TICK_MS);
  }

  /** Sends padding up to the probe's rate. Returns false once no more padding is needed. */
  #pad(now: number): boolean {
    if (!this.#probing || now > this.#probing.probe.endsAt) return false;
    const { probe, bytesBefore } = this.#probing;
    const owed = (probe.rate * (now - probe.startedAt)) / 8000 - (this.#monitor.bytesSent - bytesBefore);
    for (let count = Math.floor(owed / (PADDING_BYTES + HEADER_BYTES)); count > 0; count -= MAX_BATCH) {
      this.#transmit(this.#context.rtp.padding(Math.min(count, MAX_BATCH)), now);
    }
    return true;
  }

  #sendRun(frame: RtpFrame, first: number, count: number, now: number): void {
    const { rtp } = this.#context;
    if (first === 0) this.#retransmissions.add(frame, rtp.sequence, now);
    this.#transmit(rtp.next(frame, first, count), now);
    // A lossy link gets a frame's last packet twice. A viewer notices its loss only with the next frame, too late
    // to show this one.
    const last = countOf(frame.payloads) - 1;
    if (first + count > last && this.#isLossy) this.#resend({ frame, index: last, sequence: rtp.sequence - 1 }, now);
  }

  #repair(sequences: number[], now: number): void {
    const { rtp } = this.#context;
    for (const wrapped of sequences) {
      if (this.#repairs.available(this.#bitrate, now) <= 0) return;
      const lost = this.#retransmissions.takeForRepair(wrapped, rtp.sequence, this.stats.roundTripMs ?? 0, now);
      if (!lost) continue;
      this.#resend(lost, now);
      // If the resent packet is lost too, a browser waits a round trip to ask again, or 100 ms if it knows none. So a
      // lossy link gets it twice.
      if (this.#isLossy) this.#resend(lost, now);
      this.stats.resent++;
    }
  }

  #resend({ frame, index, sequence }: { frame: RtpFrame; index: number; sequence: number }, now: number): void {
    if (this.#repairs.available(this.#bitrate, now) <= 0) return;
    this.#repairs.spend(bytesOf(frame.payloads, index, 1) + HEADER_BYTES);
    this.#transmit(this.#context.rtp.again(frame, index, sequence), now);
  }

  #transmit(packets: Packets, now: number): void {
    const { payloads, first, count } = packets;
    for (let at = first; at < first + count; at++) this.#monitor.onSent(bytesOf(payloads, at, 1) + HEADER_BYTES, now);
    this.#context.transmit(packets);
  }

  #followChooser(): void {
    const { index, probe, drainMs } = this.#chooser;
    if (probe !== this.#probing?.probe) {
      this.#probing = probe && { probe, bytesBefore: this.#monitor.bytesSent };
      this.#tick();
    }
    if (index === this.stats.rendition) return;
    const isDown = index > this.stats.rendition;
    this.stats.rendition = index;
    clearTimeout(this.#draining);
    const move = () => {
      this.#draining = undefined;
      this.#subscription.moveTo(index);
    };
    if (!isDown) {
      move();
      return;
    }
    // The link is full, and the keyframe that follows makes the queued packets obsolete.
    this.#pacer.clear();
    this.#retransmissions.clear();
    this.#offered.bitrate = 0;
    this.#draining = setTimeout(move, drainMs);
  }
}
