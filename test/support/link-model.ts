// One direction of a network link, in any time that the caller keeps. Times are in ms.

export const GOOD_LINK = {
  roundTripMs: 40,
  /** Each packet takes up to this much more or less time. */
  jitterMs: 0,
  /** Whether a packet may overtake another. */
  reorders: false,
  loss: 0,
  /** If set, the loss comes as outages of this length. */
  outageMs: 0,
  /** The bottleneck's rate in bit/s, and the longest wait in its queue. */
  rate: Number.POSITIVE_INFINITY,
  queueMs: 300,
};

/** Returns a function that says when a packet arrives, or NaN if it is lost. `link` may be changed at any time. */
export function linkDirection(link, random, { isCapped }) {
  let busyUntil = 0;
  let lastArrival = 0;
  let outageEnd = 0;
  function isLost(now) {
    if (!link.outageMs) return random() < link.loss;
    if (now > outageEnd) outageEnd = now + link.outageMs * (1 - Math.log(random()) / link.loss);
    return now > outageEnd - link.outageMs;
  }
  return (bytes, now) => {
    if (isLost(now) || (isCapped && busyUntil - now > link.queueMs)) return Number.NaN;
    if (isCapped) busyUntil = Math.max(busyUntil, now) + (bytes * 8000) / link.rate;
    const arrival = Math.max(busyUntil, now) + link.roundTripMs / 2 + (2 * random() - 1) * link.jitterMs;
    lastArrival = link.reorders ? arrival : Math.max(arrival, lastArrival);
    return lastArrival;
  };
}
