// What became of the packets that were sent in one stretch of time. Times are in ms.

export interface Span {
  /** The stretch, on our clock. */
  startAt: number;
  endAt: number;
  /** Sizes are those on the wire. */
  sentBytes: number;
  receivedBytes: number;
  /** A packet whose feedback was lost counts as neither received nor lost. */
  received: number;
  lost: number;
  /** A delay is a time of arrival less a time of sending. The two clocks differ, so only its changes mean anything. */
  leastDelay: number;
  mostDelay: number;
  delaySum: number;
  /** When the last of its packets arrived, on the peer's clock. */
  lastArrival: number;
}

export const emptySpan = (startAt: number): Span => ({
  startAt,
  endAt: startAt,
  sentBytes: 0,
  receivedBytes: 0,
  received: 0,
  lost: 0,
  leastDelay: Number.POSITIVE_INFINITY,
  mostDelay: Number.NEGATIVE_INFINITY,
  delaySum: 0,
  lastArrival: Number.NEGATIVE_INFINITY,
});

/** Joins spans that follow each other, oldest first. */
export function joinSpans(spans: readonly Span[]): Span {
  const joined = emptySpan(spans[0]?.startAt ?? 0);
  for (const span of spans) {
    joined.endAt = span.endAt;
    joined.sentBytes += span.sentBytes;
    joined.receivedBytes += span.receivedBytes;
    joined.received += span.received;
    joined.lost += span.lost;
    joined.leastDelay = Math.min(joined.leastDelay, span.leastDelay);
    joined.mostDelay = Math.max(joined.mostDelay, span.mostDelay);
    joined.delaySum += span.delaySum;
    joined.lastArrival = Math.max(joined.lastArrival, span.lastArrival);
  }
  return joined;
}

export const lossOf = ({ received, lost }: Pick<Span, 'received' | 'lost'>): number =>
  lost > 0 ? lost / (received + lost) : 0;

export const meanDelayOf = ({ delaySum, received }: Span): number => delaySum / received;
