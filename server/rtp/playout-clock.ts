// Says when to play a publisher's media, so that jitter is evened out and picture and sound keep in step.
// The caller passes the time, in ms.
import { BufferDelay, TransitTimes } from '../../shared/transit.ts';
import type { MediaKind } from '../codecs/codec.ts';
import type { SenderTime } from './rtcp-reader.ts';

/**
 * Media is played this long after it is expected at the latest. Sound must wait for the next packet, whose FEC stands
 * in for a lost one.
 */
const MARGIN_MS = { video: 5, audio: 50 };
/** The buffer evens out at most this much jitter. */
const MAX_JITTER_MS = 500;
/** Sender reports that put picture and sound further apart than this, against their arrival, are not believed. */
const MAX_SKEW_MS = 1000;
/** A track that has been silent this long no longer delays the other. */
const IDLE_MS = 2000;

/** One RTP stream's time. */
export class StreamClock {
  readonly kind: MediaKind;
  readonly transits = new TransitTimes();
  heardAt = Number.NEGATIVE_INFINITY;
  /** The sender's wall clock less the stream's own time. It is known from the first sender report on. */
  wallOffsetMs: number | undefined;

  readonly #ticksPerMs: number;
  #newest: { timestamp: number; ticks: number } | undefined;

  constructor(kind: MediaKind, clockHz: number) {
    this.kind = kind;
    this.#ticksPerMs = clockHz / 1000;
  }

  /** Returns a timestamp as ms since the stream's first, which unlike the timestamp never wraps. */
  timeOf(timestamp: number): number {
    this.#newest ??= { timestamp, ticks: 0 };
    this.#newest.ticks += (timestamp - this.#newest.timestamp) | 0;
    this.#newest.timestamp = timestamp;
    return this.#newest.ticks / this.#ticksPerMs;
  }

  /** Call this when the media of that timestamp is at hand. */
  onArrival(timestamp: number, now: number): void {
    this.transits.add(now - this.timeOf(timestamp), now);
    this.heardAt = now;
  }

  onSenderReport({ wallMs, timestamp }: Omit<SenderTime, 'middle'>): void {
    // A sender that has no wall clock reports 0 (RFC 3550, 6.4.1).
    this.wallOffsetMs = wallMs === 0 ? undefined : wallMs - this.timeOf(timestamp);
  }
}

/** Returns the transit time at which a stream could be played by itself. */
const neededTransitOf = ({ transits: { least, most }, kind }: StreamClock) =>
  Math.min(most, least + MAX_JITTER_MS) + MARGIN_MS[kind];

/**
 * Returns by how much the transit time of `stream` exceeds that of `other` for media of the same moment. Sender reports
 * say so exactly. Without them, the fastest packets of both are taken to have been equally fast.
 */
function transitGap(stream: StreamClock, other: StreamClock): number {
  const byArrival = stream.transits.least - other.transits.least;
  if (stream.wallOffsetMs === undefined || other.wallOffsetMs === undefined) return byArrival;
  const byReports = stream.wallOffsetMs - other.wallOffsetMs;
  return Math.abs(byReports - byArrival) <= MAX_SKEW_MS ? byReports : byArrival;
}

/** Keeps one schedule for a publisher's picture and sound. The one that needs more time sets it for both. */
export class PlayoutClock {
  /** The stream that is being played of each kind. */
  readonly #playing: Partial<Record<MediaKind, StreamClock>> = {};
  #delay = new BufferDelay();
  #lead: StreamClock | undefined;

  /** Returns when to play that stream's media of that timestamp. The stream must have had an arrival. */
  playAt(stream: StreamClock, timestamp: number, now: number): number {
    this.#playing[stream.kind] = stream;
    const isActive = (each: StreamClock | undefined) => each && (each === stream || now - each.heardAt < IDLE_MS);
    const { video, audio } = this.#playing;
    // The schedule is kept in the time of the sound, so that a new sender report moves the picture and not the sound.
    const lead = (isActive(audio) && audio) || stream;
    if (lead !== this.#lead) this.#delay = new BufferDelay();
    this.#lead = lead;

    let needed = neededTransitOf(lead);
    if (video && isActive(video)) needed = Math.max(needed, neededTransitOf(video) - transitGap(video, lead));
    const playAt = stream.timeOf(timestamp) + this.#delay.follow(needed, now) + transitGap(stream, lead);
    // Timestamps that run faster than the clock would otherwise push the media ever further into the future.
    return Math.min(playAt, now + MAX_JITTER_MS + MAX_SKEW_MS);
  }
}
