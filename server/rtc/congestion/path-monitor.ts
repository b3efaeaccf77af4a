// Turns transport-wide feedback into what it says of a link. No I/O and no clock: times are the caller's, in ms.

const REMEMBERED = 4096;
const MAX_SAMPLES = 64;
/** The least delay of the last one or two such periods counts as that of an empty link. */
const BASE_PERIOD_MS = 15_000;

/** One report. Its least delay stands for the queue, because a frame's own packets also wait for each other. */
interface Sample {
  packets: number;
  lost: number;
  /** Its last packet: when that was sent, and all bytes up to it. */
  sentAt: number;
  bytesSent: number;
  delay: number;
  delaySentAt: number;
}

export interface Measurement {
  /** When the newest packet that it covers was sent, and how far back it goes from there. */
  sentUntil: number;
  spanMs: number;
  packets: number;
  lost: number;
  /** In bit/s on the wire. */
  sendRate: number;
  /** The link's rate as a share of `sendRate`, where the link is full. Above 1, a queue is draining. */
  carried: number;
  /** How long packets waited on the way: at least, all the time; and lately. */
  standingQueueMs: number;
  latestQueueMs: number;
}

export class PathMonitor {
  readonly #sentAt = new Float64Array(REMEMBERED);
  readonly #bytesUpTo = new Float64Array(REMEMBERED);
  #samples: Sample[] = [];
  #sent = 0;
  #bytes = 0;
  #reported = 0;
  #base = { before: Number.POSITIVE_INFINITY, current: Number.POSITIVE_INFINITY, since: 0 };

  /** On the wire, in all. */
  get bytesSent(): number {
    return this.#bytes;
  }

  /** For every packet, in the order of their transport-wide numbers. */
  onSent(bytes: number, now: number): void {
    this.#bytes += bytes;
    this.#sentAt[this.#sent % REMEMBERED] = now;
    this.#bytesUpTo[this.#sent++ % REMEMBERED] = this.#bytes;
  }

  onArrivals(wrappedFirst: number, times: readonly number[]): void {
    const first = this.#sent - 1 - ((this.#sent - 1 - wrappedFirst) & 0xffff);
    const [from, to] = [
      Math.max(first, this.#reported, this.#sent - REMEMBERED),
      Math.min(first + times.length, this.#sent),
    ];
    const sample = {
      packets: to - from,
      lost: 0,
      sentAt: 0,
      bytesSent: 0,
      delay: Number.POSITIVE_INFINITY,
      delaySentAt: 0,
    };
    for (let packet = from; packet < to; packet++) {
      sample.sentAt = this.#sentAt[packet % REMEMBERED] ?? 0;
      sample.bytesSent = this.#bytesUpTo[packet % REMEMBERED] ?? 0;
      // The two clocks differ by a constant, which the base takes out.
      const delay = (times[packet - first] ?? Number.NaN) - sample.sentAt;
      if (Number.isNaN(delay)) sample.lost++;
      else if (delay < sample.delay) [sample.delay, sample.delaySentAt] = [delay, sample.sentAt];
    }
    if (sample.lost >= sample.packets) return;
    this.#reported = to;
    if (this.#samples.push(sample) > MAX_SAMPLES) this.#samples.shift();
    const { current, since } = this.#base;
    if (sample.sentAt - since <= BASE_PERIOD_MS) this.#base.current = Math.min(current, sample.delay);
    else this.#base = { before: current, current: sample.delay, since: sample.sentAt };
  }

  /** Of the newest `windowMs` or a little more, and nothing that was sent before `since`. It takes two reports. */
  measure(since: number, windowMs: number): Measurement | undefined {
    const samples = this.#samples;
    const last = samples.at(-1);
    if (!last) return undefined;
    let [first, packets, lost, least] = [last, 0, 0, last.delay];
    for (let at = samples.length - 2; last.sentAt - first.sentAt < windowMs; at--) {
      const earlier = samples[at];
      if (!earlier || earlier.sentAt < since) break;
      [packets, lost, least] = [packets + first.packets, lost + first.lost, Math.min(least, earlier.delay)];
      first = earlier;
    }
    const spanMs = last.sentAt - first.sentAt;
    if (spanMs <= 0) return undefined;
    const growth = (last.delay - first.delay) / Math.max(last.delaySentAt - first.delaySentAt, spanMs / 2);
    const base = Math.min(this.#base.before, this.#base.current);
    return {
      sentUntil: last.sentAt,
      spanMs,
      packets,
      lost,
      sendRate: ((last.bytesSent - first.bytesSent) * 8000) / spanMs,
      carried: (1 - lost / packets) / Math.max(1 + growth, 0.1),
      standingQueueMs: least - base,
      latestQueueMs: last.delay - base,
    };
  }

  /** Another path has another delay. */
  forgetPath(): void {
    this.#samples = [];
    this.#reported = this.#sent;
    this.#base = { before: Number.POSITIVE_INFINITY, current: Number.POSITIVE_INFINITY, since: 0 };
  }
}
