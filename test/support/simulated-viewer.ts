// An encoder, a VideoSender, a link and a viewer that behaves like Chromium, all in simulated time.
import { vi } from 'vitest';
import { bitrateAt } from '../../server/codecs/ladder.ts';
import { renditionKey } from '../../server/codecs/rendition-spec.ts';
import { Feeds } from '../../server/hub/feeds.ts';
import { VideoSender } from '../../server/rtc/video-sender.ts';
import { bytesOf, countOf } from '../../server/rtp/packetizer.ts';
import { RtpSender } from '../../server/rtp/sender.ts';
import { GOOD_LINK, linkDirection } from './link-model.ts';
import { closeAfterTest } from './processes.ts';
import { seededRandom } from './random.ts';

const TRACK = {
  codec: 'vp8',
  spec: { codec: 'vp8' },
  payloadType: 96,
  rtxPayloadType: 97,
  transportWideId: 3,
  playoutDelayId: 5,
  isLowLatency: true,
};
const STEP_MS = 5;
const FEEDBACK_MS = 60;
/** Chromium counts a gap between two pictures as a freeze from this length on, at 30 fps. */
const FREEZE_MS = 183;

/** Runs actions at given times, in order. */
function agenda() {
  const pending = [];
  return {
    at(time, action) {
      if (!Number.isNaN(time))
        pending.splice(pending.findLastIndex((each) => each.time <= time) + 1, 0, { time, action });
    },
    runUntil(now) {
      while (pending[0]?.time <= now) {
        const { time, action } = pending.shift();
        action(time);
      }
    },
  };
}

/** Reports arrivals, asks for what is missing, and notes when each frame is whole. `tell` sends it feedback. */
function createViewer(link, tell) {
  const arrivals = [];
  const missing = new Map();
  const frames = new Map();
  let unreported = 0;
  let highest = null;
  const counted = { packets: 0, lost: 0 };
  function askForMissing(now) {
    const due = [...missing].filter(([, askedAt]) => now - askedAt > link.roundTripMs + 2 * link.jitterMs + 20);
    for (const [sequence] of due) missing.set(sequence, now);
    if (due.length > 0) tell({ type: 'nack', sequences: due.map(([sequence]) => sequence & 0xffff) }, now);
    for (const sequence of missing.keys()) if (highest - sequence > 500) missing.delete(sequence);
  }
  return {
    frames,
    receive({ counter, sequence, frame, isResent }, now) {
      arrivals[counter] = now;
      unreported = Math.min(unreported, counter);
      if (!frame) return;
      highest ??= sequence - 1;
      const wasMissing = missing.delete(sequence);
      if (sequence <= highest && !wasMissing) return;
      if (wasMissing && !isResent) counted.lost--;
      for (; highest < sequence; counted.packets++) {
        if (++highest === sequence) continue;
        missing.set(highest, Number.NEGATIVE_INFINITY);
        counted.lost++;
      }
      const known = frames.get(frame) ?? { packets: 0 };
      frames.set(frame, { packets: known.packets + 1, lastArrival: now });
      askForMissing(now);
    },
    tick(now, { onlyReports }) {
      askForMissing(now);
      if (now % 1000 === 0 && counted.packets > 0) {
        tell(
          { type: 'report', loss: Math.max(counted.lost, 0) / counted.packets, highest, jitter: 0, lastReport: 0 },
          now,
        );
        Object.assign(counted, { packets: 0, lost: 0 });
      }
      if (onlyReports || now % FEEDBACK_MS > 0 || unreported === arrivals.length) return;
      const times = Array.from(arrivals.slice(unreported), (time) => time ?? Number.NaN);
      tell({ type: 'arrivals', first: unreported & 0xffff, times }, now);
      unreported = arrivals.length;
    },
  };
}

/** A download that shares the bottleneck. Like TCP, it grows its window until it loses a packet, and then shrinks it. */
function startDownload(link, down, events) {
  const download = { window: 10, inFlight: 0, isStarting: true, calmFrom: 0 };
  return (now) => {
    for (; download.inFlight < download.window; download.inFlight++) {
      const arrival = down(1500, now);
      const isLost = Number.isNaN(arrival);
      events.at((isLost ? now + link.queueMs : arrival) + link.roundTripMs / 2, (time) => {
        download.inFlight--;
        if (!isLost) download.window += download.isStarting ? 1 : 1 / download.window;
        else if (now > download.calmFrom)
          Object.assign(download, { window: Math.max(download.window * 0.7, 2), isStarting: false, calmFrom: time });
      });
    }
  };
}

export function simulateViewer(
  conditions = {},
  { seed = 1, fullBitrate = 2_500_000, fps = 30, onlyReports = false } = {},
) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  closeAfterTest({ close: () => vi.useRealTimers() });
  const link = { ...GOOD_LINK, ...conditions };
  const random = seededRandom(seed);
  const down = linkDirection(link, random, { isCapped: true });
  const up = linkDirection(link, random, { isCapped: false });
  const events = agenda();
  const viewer = createViewer(link, (feedback, now) => events.at(up(100, now), () => sender.onFeedback(feedback)));

  const wantsKeyframe = new Map();
  const onCommand = ({ type, spec: { index = 0 } }) =>
    type === 'stop' ? wantsKeyframe.delete(index) : wantsKeyframe.set(index, true);
  const feeds = new Feeds(onCommand, () => {});
  function encode(now) {
    for (const [index, keyframe] of wantsKeyframe) {
      wantsKeyframe.set(index, false);
      const seconds = keyframe ? 0.2 : (0.8 + 0.4 * random()) / fps;
      const data = new Uint8Array((bitrateAt(index, fullBitrate) / 8) * seconds);
      feeds.publish(renditionKey({ codec: 'vp8', index }), { data, keyframe, timeUs: now * 1000, fullBitrate });
    }
  }

  const rtp = new RtpSender({ ...TRACK, ssrc: 5, rtxSsrc: 6 });
  const sent = new Map();
  function transmit({ header, payloads, first, count }) {
    const now = performance.now();
    const isResent = (header[1] & 0x7f) === TRACK.rtxPayloadType;
    const isPadding = (header[0] & 0x20) !== 0;
    if (!isResent && first === 0) {
      sent.set(payloads, {
        sentAt: now,
        firstSequence: rtp.sequence - count,
        delayMs: 10 * (Buffer.from(header).readUIntBE(21, 3) >> 12),
      });
    }
    for (let at = 0; at < count; at++) {
      const frame = isPadding ? null : payloads;
      const packet = {
        counter: rtp.counter - count + at,
        frame,
        sequence: sent.get(frame)?.firstSequence + first + at,
        isResent,
      };
      events.at(down(bytesOf(payloads, first + at, 1) + 68, now), (time) => viewer.receive(packet, time));
    }
  }
  const subscribe = (onFrame) => feeds.subscribe(TRACK.spec, onFrame);
  const spacing = { firstMs: 500, mostMs: 4000, calmMs: 5000 };
  const sender = new VideoSender({ track: TRACK, rtp, subscribe, transmit, onFrame() {} }, spacing);

  let now = 0;
  let nextFrameAt = 0;
  let download = null;
  return {
    link,
    sender,
    startDownload() {
      download = startDownload(link, down, events);
    },
    /** Runs for that long, and says what the viewer saw. `each(ms)` is called at every step. */
    run(ms, each) {
      const start = now;
      const renditions = [];
      for (; now < start + ms; now += STEP_MS) {
        each?.(now - start);
        if (now >= nextFrameAt) {
          nextFrameAt += 1000 / fps;
          encode(now);
        }
        download?.(now);
        events.runUntil(now);
        viewer.tick(now, { onlyReports });
        renditions.push(sender.stats.rendition);
        vi.advanceTimersByTime(STEP_MS);
      }

      let shownAt = null;
      let frozenMs = 0;
      const latencies = [];
      for (const [frame, { sentAt, delayMs }] of sent) {
        const got = viewer.frames.get(frame);
        if (sentAt < start || got?.packets !== countOf(frame)) continue;
        const at = Math.max(got.lastArrival, sentAt + link.roundTripMs / 2 + delayMs, shownAt ?? 0);
        if (shownAt !== null && at - shownAt > FREEZE_MS) frozenMs += at - shownAt;
        shownAt = at;
        latencies.push(at - sentAt);
      }
      latencies.sort((a, b) => a - b);
      return {
        rendition: renditions.at(-1),
        moves: renditions.filter((index, at) => at > 0 && index !== renditions[at - 1]),
        secondsDown: (renditions.filter((index) => index > 0).length * STEP_MS) / 1000,
        meanBitrate: renditions.reduce((sum, index) => sum + bitrateAt(index, fullBitrate), 0) / renditions.length,
        frozen: frozenMs / ms,
        medianLatencyMs: latencies[latencies.length >> 1],
        playoutDelayMs: [...sent.values()].at(-1).delayMs,
      };
    },
  };
}
