import { hasDeltaFrames, isSound, type MediaFrame, type Output } from '../../engine/messages.ts';
import { FrameCounts } from '../../hub/consumer.ts';
import type { Subscription } from '../../hub/feeds.ts';
import type { Lease } from '../../hub/hub.ts';
import type { Message, Packager } from './packager.ts';

/** A consumer that is further behind than this is skipped ahead, which also bounds what is queued for it. */
const MAX_BEHIND_MS = 1000;
/** Beside whole pictures, sound may wait this long: one picture can take seconds, and skipping sound would not help. */
const MAX_SOUND_BEHIND_MS = 10_000;
/** One that has taken nothing for this long is gone. */
const GIVE_UP_MS = 120_000;

const isWholePicture = (output: Output) => !isSound(output) && !hasDeltaFrames(output);

export interface Sink {
  /** Calls `onWritten` once the kernel has the message, or the connection has failed. */
  write(message: Message, onWritten: () => void): void;
  /** Breaks the connection. */
  abort(error: unknown): void;
}

export interface Track {
  /** The stream owns it from here on. */
  lease: Lease;
  output: Output;
  rung?: number;
}

/** Feeds one consumer over TCP. However slowly it reads, it delays nobody and comes back at the live edge. */
export class LiveStream {
  readonly sent = new FrameCounts();

  readonly #tracks: readonly Track[];
  readonly #packager: Packager;
  readonly #sink: Sink;
  readonly #subscriptions: Subscription[];
  /** Frames on their way out, oldest first. */
  readonly #unsent = new Set<{ output: Output; since: number }>();
  /** The newest self-contained picture, while the one before it is still on its way. */
  #waiting: { output: Output; frame: MediaFrame } | undefined;
  #state: 'flowing' | 'draining' | 'awaiting keyframe' | 'closed' = 'flowing';
  #keyframeAt = performance.now();
  #packing: Promise<void> = Promise.resolve();

  constructor(tracks: readonly Track[], packager: Packager, sink: Sink) {
    this.#tracks = tracks;
    this.#packager = packager;
    this.#sink = sink;
    this.#subscriptions = tracks.map(({ lease, output, rung }) =>
      lease.capture.subscribe(output, (frame) => this.#offer(output, frame), rung),
    );
  }

  close(): void {
    this.#state = 'closed';
    this.#waiting = undefined;
    for (const subscription of this.#subscriptions) subscription.close();
    for (const { lease } of this.#tracks) lease.close();
  }

  #offer(output: Output, frame: MediaFrame): void {
    const unsent = [...this.#unsent];
    const waitedMs = (entry?: { since: number }) => (entry ? performance.now() - entry.since : 0);
    // Whole pictures are skipped one by one, so they do not count as falling behind.
    const oldest = unsent.find((entry) => !isWholePicture(entry.output));
    const hasWholePictures = this.#tracks.some((track) => isWholePicture(track.output));
    if (waitedMs(unsent[0]) > GIVE_UP_MS) {
      this.#sink.abort(new Error('the consumer stopped reading'));
    } else if (isWholePicture(output)) {
      this.#waiting = { output, frame };
      this.#sendWaiting();
    } else if (waitedMs(oldest) > (hasWholePictures ? MAX_SOUND_BEHIND_MS : MAX_BEHIND_MS)) {
      this.#state = 'draining';
    } else if (this.#state === 'flowing') {
      this.#send(output, frame, false);
    } else if (!oldest) {
      this.#resume(output, frame);
    }
  }

  #resume(output: Output, frame: MediaFrame): void {
    const needsKeyframe = this.#tracks.some((track) => hasDeltaFrames(track.output));
    if (!needsKeyframe || (hasDeltaFrames(output) && frame.keyframe)) {
      this.#state = 'flowing';
      this.#send(output, frame, true);
    } else if (this.#state === 'draining') {
      this.#state = 'awaiting keyframe';
      for (const subscription of this.#subscriptions) subscription.requestKeyframe();
    }
  }

  #keepKeyframesComing({ keyframe }: MediaFrame, now: number): void {
    const isOverdue = now - this.#keyframeAt > (this.#packager.keyframeEveryMs ?? Number.POSITIVE_INFINITY);
    if (keyframe || isOverdue) this.#keyframeAt = now;
    if (isOverdue && !keyframe) this.#subscriptions[0]?.requestKeyframe();
  }

  #sendWaiting(): void {
    const waiting = this.#waiting;
    if (!waiting || [...this.#unsent].some(({ output }) => output === waiting.output)) return;
    this.#waiting = undefined;
    this.#send(waiting.output, waiting.frame, false);
  }

  #send(output: Output, frame: MediaFrame, afterGap: boolean): void {
    const entry = { output, since: performance.now() };
    this.#unsent.add(entry);
    if (hasDeltaFrames(output)) this.#keepKeyframesComing(frame, entry.since);
    this.#packing = this.#packing
      .then(async () => {
        const messages = await this.#packager.pack(output, frame, afterGap);
        if (this.#state === 'closed') return;
        this.sent.add(output, frame);
        const writes = messages.map((message) => new Promise<void>((resolve) => this.#sink.write(message, resolve)));
        void Promise.all(writes).then(() => {
          this.#unsent.delete(entry);
          this.#sendWaiting();
        });
      })
      .catch((error) => this.#sink.abort(error));
  }
}
