import type { Packets } from '../../native/srtp.ts';
import { MAX_BATCH } from '../../native/udp-queue.ts';
import type { LinkStats } from '../../shared/access.ts';
import { nowUs, timeAfter } from '../base/clock.ts';
import { type Spacing, Throttle } from '../base/throttle.ts';
import { firstIndexWithin } from '../codecs/decoder-limit.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { bitrateAt } from '../codecs/ladder.ts';
import { CODECS, type WebRtcCodecName } from '../codecs/table.ts';
import { bytesOf, packetize, WIRE_OVERHEAD_BYTES } from '../rtp/packetizer.ts';
import type { Feedback } from '../rtp/rtcp-reader.ts';
import { PADDING_BYTES, type RtpFrame, type RtpSender } from '../rtp/sender.ts';
import { roundTripOf } from '../rtp/sender-report.ts';
import { LossCounter } from './congestion/loss-counter.ts';
import { Pacer } from './congestion/pacer.ts';
import { PathMonitor } from './congestion/path-monitor.ts';
import { PlayoutDelay } from './congestion/playout-delay.ts';
import { RenditionChooser } from './congestion/rendition-chooser.ts';
import { lossOf } from './congestion/span.ts';
import { Repairer } from './repairer.ts';
import type { FrameSubscription, SenderContext } from './sender-context.ts';

const PROBE_TICK_MS = 5;
const RATE_MEMORY_MS = 2000;
/** If a viewer sends no transport-wide feedback for this long, its link is judged by its receiver reports. */
const ARRIVALS_TIMEOUT_MS = 3000;
/** Delays spread over about this many times the jitter in a receiver report, which is only their mean step. */
const JITTER_SPREAD = 4;
/** A queue of our own making still shows in the jitter for this long. */
const JITTER_MEMORY_MS = 2000;

/** Sends one viewer's video. It paces packets, resends lost ones, and picks the rendition that the link can carry. */
export class VideoSender {
  readonly stats: LinkStats = { rendition: 0, loss: 0, roundTripMs: null, resent: 0 };

  readonly #context: SenderContext;
  readonly #rtp: RtpSender;
  /** These two are read for every frame, which would be slow from the track, as `RtpSender` explains. */
  readonly #codec: WebRtcCodecName;
  readonly #playoutDelay: PlayoutDelay | undefined;
  readonly #subscription: FrameSubscription;
  readonly #pacer = new Pacer((frame, first, count, now) => this.#sendRun(frame, first, count, now));
  readonly #repairer: Repairer;
  readonly #monitor = new PathMonitor();
  readonly #losses: LossCounter;
  readonly #chooser: RenditionChooser;
  readonly #keyframes: Throttle;
  #timer: NodeJS.Timeout | undefined;
  #draining: NodeJS.Timeout | undefined;
  /** The bitrate of the frames that have come lately, and when the last one came. */
  #offeredBitrate = 0;
  #offeredAt = 0;
  #lastTimeUs = 0;
  /** The bytes that had been sent when the last period of receiver reports ended. */
  #bytesReported = 0;
  #arrivalsAt = Number.NEGATIVE_INFINITY;
  #needsKeyframe = false;

  /** `keyframeSpacing` limits how often the peer's requests for a keyframe are heard. */
  constructor(context: SenderContext, keyframeSpacing: Spacing) {
    const { track, rtp } = context;
    this.#context = context;
    this.#rtp = rtp;
    this.#codec = track.codec;
    this.#keyframes = new Throttle(keyframeSpacing, () => this.#subscription.requestKeyframe());
    this.#repairer = new Repairer(rtp, this, (packets, now) => this.#transmit(packets, now));
    this.#playoutDelay = track.playoutDelayId ? new PlayoutDelay(track.isLowLatency ?? false) : undefined;
    const bestIndex = track.spec.index ?? 0;
    this.#losses = new LossCounter(rtp.sequence, performance.now());
    this.#chooser = new RenditionChooser(bestIndex);
    this.stats.rendition = bestIndex;
    this.#subscription = context.subscribe((frame) => this.#onFrame(frame));
  }

  /** The rendition's bitrate, or the measured one if that is higher. */
  get bitrate(): number {
    return Math.max(bitrateAt(this.stats.rendition, this.#chooser.fullBitrate), this.#offeredBitrate);
  }

  onFeedback(feedback: Feedback): void {
    const now = performance.now();
    if ('ssrc' in feedback && feedback.ssrc !== this.#rtp.ssrc) return;
    switch (feedback.type) {
      case 'keyframe':
        if (!this.#draining) this.#keyframes.request();
        break;
      case 'nack':
        this.#onNack(feedback.sequences, now);
        break;
      case 'reference-time':
        this.#rtp.echo = { ...feedback, heardUs: nowUs() };
        break;
      case 'arrivals':
        this.#arrivalsAt = now;
        this.#monitor.onArrivals(feedback.first, feedback.times);
        this.#chooser.onArrivals(this.#monitor, now);
        break;
      case 'report':
        this.#onReport(feedback, now);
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

  #onNack(sequences: number[], now: number): void {
    const { resent, ageMs } = this.#repairer.repair(sequences, now);
    this.stats.resent += resent;
    // Packets that were lost in a queue of our own making say nothing of the link without it.
    if (ageMs !== undefined && this.#chooser.isCalmSince(now - ageMs)) this.#playoutDelay?.onRepair(ageMs, now);
  }

  #onReport(report: Feedback & { type: 'report' }, now: number): void {
    const roundTripMs = roundTripOf(report, nowUs());
    if (roundTripMs !== undefined) this.stats.roundTripMs = Number(roundTripMs.toFixed(1));
    const period = this.#losses.add(report, now);
    if (!period) return;
    this.stats.loss = lossOf(period);
    const hasArrivals = now - this.#arrivalsAt <= ARRIVALS_TIMEOUT_MS;
    const reportedJitterMs = (JITTER_SPREAD * report.jitter * 1000) / CODECS[this.#codec].rtp.clockHz;
    if (this.#playoutDelay && this.#chooser.isCalmSince(now - JITTER_MEMORY_MS))
      this.#playoutDelay.jitterMs = hasArrivals ? this.#monitor.jitterMs : reportedJitterMs;
    const sendRate = ((this.#monitor.bytesSent - this.#bytesReported) * 8000) / period.ms;
    this.#bytesReported = this.#monitor.bytesSent;
    if (!hasArrivals) this.#chooser.onReports({ ...period, roundTripMs, sendRate }, now);
  }

  /** Keeps to what the peer can decode. Returns whether the frame is within that. */
  #keepToLimit({ fullMode, fullBitrate = 0 }: MediaFrame): boolean {
    if (!fullMode) return true;
    const { limit, codec, spec } = this.#context.track;
    if (!limit) return true;
    const best = firstIndexWithin(limit, codec, { ...fullMode, bitrate: fullBitrate });
    const fits = this.stats.rendition >= best;
    this.#chooser.limitTo(Math.max(best, spec.index ?? 0));
    this.#followChooser();
    return fits;
  }

  #onFrame(frame: MediaFrame): void {
    if (this.#draining || !this.#keepToLimit(frame)) return;
    const now = performance.now();
    const payloads = packetize(this.#codec, frame);
    const remembered = this.#offeredBitrate * Math.exp((this.#offeredAt - now) / RATE_MEMORY_MS);
    this.#offeredBitrate = remembered + (payloads.data.length * 8000) / RATE_MEMORY_MS;
    this.#offeredAt = now;
    this.#chooser.fullBitrate = frame.fullBitrate ?? 0;
    if (this.stats.rendition === 0) this.#chooser.actualFullBitrate = this.#offeredBitrate;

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
    const timestamp = this.#rtp.timestampAt(this.#lastTimeUs);
    const playoutDelay = this.#playoutDelay?.next(now);
    this.#pacer.add({ payloads, timestamp, playoutDelay }, this.bitrate, now);
    this.#padAndWait(now);
    this.#context.onFrame(frame);
  }

  /** Sends what is due. */
  #tick(): void {
    const now = performance.now();
    this.#pacer.drain(this.bitrate, now);
    this.#padAndWait(now);
  }

  /** Sends a probe's padding, and sets a timer if a large frame or the probe is still going out. */
  #padAndWait(now: number): void {
    const pauseMs = this.#pad(now) ? PROBE_TICK_MS : this.#pacer.pauseMs(this.bitrate, now);
    clearTimeout(this.#timer);
    this.#timer = pauseMs === undefined ? undefined : setTimeout(() => this.#tick(), pauseMs);
  }

  /** Sends padding up to the probe's rate. Returns false once no more padding is needed. */
  #pad(now: number): boolean {
    const { probe } = this.#chooser;
    if (!probe || now > probe.endsAt) return false;
    const owed = Math.floor(probe.owedBytes(now) / (PADDING_BYTES + WIRE_OVERHEAD_BYTES));
    for (let left = owed; left > 0; left -= MAX_BATCH) {
      this.#transmit(this.#rtp.padding(Math.min(left, MAX_BATCH)), now);
    }
    return true;
  }

  #sendRun(frame: RtpFrame, first: number, count: number, now: number): void {
    this.#transmit(this.#rtp.next(frame, first, count), now);
    this.#repairer.onSent(frame, first, count, now);
  }

  #transmit(packets: Packets, now: number): void {
    const { payloads, first, count } = packets;
    this.#monitor.bytesSent += bytesOf(payloads, first, count) + count * WIRE_OVERHEAD_BYTES;
    // A peer can give feedback only on packets that have a transport-wide number.
    if (packets.counterAt) {
      for (let at = first; at < first + count; at++)
        this.#monitor.onSent(bytesOf(payloads, at, 1) + WIRE_OVERHEAD_BYTES, now);
    }
    this.#context.transmit(packets);
  }

  #followChooser(): void {
    const { index, probe, drainMs } = this.#chooser;
    if (probe && !this.#timer) this.#tick();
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
    this.#repairer.clear();
    this.#playoutDelay?.startOver();
    this.#offeredBitrate = 0;
    this.#draining = setTimeout(move, drainMs);
  }
}
