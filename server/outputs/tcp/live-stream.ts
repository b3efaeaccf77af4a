import type { MediaFrame } from '../../codecs/frame.ts';
import { type CodecName, hasDeltaFrames, isAudioCodec } from '../../codecs/table.ts';
import type { Consumer } from '../../hub/consumer.ts';
import type { Subscription } from '../../hub/feeds.ts';
import type { StreamTrack } from '../tracks.ts';
import type { Message, Packager } from './packager.ts';

/** A viewer that is further behind than this skips ahead, which also bounds what is queued for it. */
const MAX_BEHIND_MS = 1000;
/** Beside whole pictures, sound may wait this long. One picture can take seconds, and skipping sound would not help. */
const MAX_SOUND_BEHIND_MS = 10_000;
/** A viewer that has read nothing for this long is taken to be gone. */
const GIVE_UP_MS = 120_000;

/** Whether each frame is a picture that stands alone, so that any of them can be left out. */
const isWholePicture = (codec: CodecName) => !isAudioCodec(codec) && !hasDeltaFrames(codec);

export interface Sink {
  /** Calls `onWritten` once the kernel has the message, or the connection has failed. */
  write(message: Message, onWritten: () => void): void;
  /** Breaks the connection. */
  abort(error: unknown): void;
}

interface Unsent {
  readonly codec: CodecName;
  readonly sinceMs: number;
}

const waitedMs = (unsent: Unsent | undefined) => (unsent ? performance.now() - unsent.sinceMs : 0);

/**
 * Feeds one viewer, until its consumer closes. However slowly the viewer reads, it delays nobody else, and it
 * comes back at the live edge.
 */
export class LiveStream {
  readonly #consumer: Consumer;
  readonly #packager: Packager;
  readonly #sink: Sink;
  readonly #subscriptions: Subscription[];
  readonly #hasDeltaFrames: boolean;
  readonly #maxBehindMs: number;
  /** The frames that are on their way out, oldest first. */
  readonly #unsent = new Set<Unsent>();
  /** The newest whole picture, which waits while the one before it is on its way. */
  #waiting: { codec: CodecName; frame: MediaFrame } | undefined;
  #state: 'flowing' | 'draining' | 'awaiting keyframe' | 'closed' = 'flowing';
  #keyframeAtMs = performance.now();
  #repeatTimer: NodeJS.Timeout | undefined;
  /** No frame may come while a whole picture is on its way, so only a timer notices that the viewer has stopped. */
  #giveUpTimer: NodeJS.Timeout | undefined;
  #packing: Promise<void> = Promise.resolve();

  /** The picture comes first in `tracks`, if there is one. */
  constructor(consumer: Consumer, tracks: readonly StreamTrack[], packager: Packager, sink: Sink) {
    const codecs = tracks.map(({ spec }) => spec.codec);
    this.#consumer = consumer;
    this.#packager = packager;
    this.#sink = sink;
    this.#hasDeltaFrames = codecs.some(hasDeltaFrames);
    this.#maxBehindMs = codecs.some(isWholePicture) ? MAX_SOUND_BEHIND_MS : MAX_BEHIND_MS;
    this.#subscriptions = tracks.map(({ sourceId, spec, keyframes }) =>
      consumer.subscribe(sourceId, spec, (frame) => this.#offer(spec.codec, frame), keyframes),
    );
    consumer.onClose(() => this.close());
  }

  requestKeyframe(): void {
    for (const subscription of this.#subscriptions) subscription.requestKeyframe();
  }

  /** Ends the stream before its consumer does. */
  close(): void {
    this.#state = 'closed';
    this.#waiting = undefined;
    clearTimeout(this.#repeatTimer);
    clearTimeout(this.#giveUpTimer);
    for (const subscription of this.#subscriptions) subscription.close();
  }

  #oldestUnsent(matches: (codec: CodecName) => boolean): Unsent | undefined {
    for (const unsent of this.#unsent) if (matches(unsent.codec)) return unsent;
    return undefined;
  }

  #offer(codec: CodecName, frame: MediaFrame): void {
    // Whole pictures are skipped one by one, so they do not count as falling behind.
    const oldest = this.#oldestUnsent((each) => !isWholePicture(each));
    if (waitedMs(this.#oldestUnsent(() => true)) > GIVE_UP_MS) {
      this.#giveUp();
    } else if (isWholePicture(codec)) {
      this.#waiting = { codec, frame };
      this.#sendWaiting();
    } else if (waitedMs(oldest) > this.#maxBehindMs) {
      this.#state = 'draining';
    } else if (this.#state === 'flowing') {
      this.#send(codec, frame, false);
    } else if (!oldest) {
      this.#resume(codec, frame);
    }
  }

  /** The viewer has read all that was queued. It goes on from the next frame at which its decoder can start. */
  #resume(codec: CodecName, frame: MediaFrame): void {
    if (!this.#hasDeltaFrames || (hasDeltaFrames(codec) && frame.keyframe)) {
      this.#state = 'flowing';
      this.#send(codec, frame, true);
    } else if (this.#state === 'draining') {
      this.#state = 'awaiting keyframe';
      this.requestKeyframe();
    }
  }

  #keepKeyframesComing({ keyframe }: MediaFrame, nowMs: number): void {
    const isOverdue = nowMs - this.#keyframeAtMs > (this.#packager.keyframeEveryMs ?? Number.POSITIVE_INFINITY);
    if (keyframe || isOverdue) this.#keyframeAtMs = nowMs;
    if (isOverdue && !keyframe) this.#subscriptions[0]?.requestKeyframe();
  }

  #keepPicturesComing(): void {
    const { pictureEveryMs } = this.#packager;
    if (pictureEveryMs === undefined) return;
    this.#repeatTimer ??= setTimeout(() => this.#subscriptions[0]?.requestRepeat(), pictureEveryMs);
    this.#repeatTimer.refresh();
  }

  #sendWaiting(): void {
    const waiting = this.#waiting;
    if (this.#state === 'closed' || this.#oldestUnsent(isWholePicture)) return;
    this.#subscriptions[0]?.setBusy?.(waiting !== undefined);
    clearTimeout(this.#giveUpTimer);
    if (!waiting) return;
    this.#waiting = undefined;
    this.#giveUpTimer = setTimeout(() => this.#giveUp(), GIVE_UP_MS);
    this.#send(waiting.codec, waiting.frame, false);
  }

  #giveUp(): void {
    this.#sink.abort(new Error('the consumer stopped reading'));
  }

  #send(codec: CodecName, frame: MediaFrame, afterGap: boolean): void {
    const unsent = { codec, sinceMs: performance.now() };
    this.#unsent.add(unsent);
    if (hasDeltaFrames(codec)) {
      this.#keepKeyframesComing(frame, unsent.sinceMs);
      this.#keepPicturesComing();
    }
    // A packager may be asynchronous, and must get its frames in order.
    this.#packing = this.#packing
      .then(() => this.#write(unsent, frame, afterGap))
      .catch((error) => this.#sink.abort(error));
  }

  async #write(unsent: Unsent, frame: MediaFrame, afterGap: boolean): Promise<void> {
    const messages = await this.#packager.pack(unsent.codec, frame, afterGap);
    if (this.#state === 'closed') return;
    if (messages.length > 0) this.#consumer.sent.add(unsent.codec, frame);
    const writes = messages.map((message) => new Promise<void>((resolve) => this.#sink.write(message, resolve)));
    void Promise.all(writes).then(this.#whenWritten(unsent));
  }

  /** This is a method of its own, so that its result does not keep the frame in memory. */
  #whenWritten(unsent: Unsent): () => void {
    return () => {
      this.#unsent.delete(unsent);
      if (isWholePicture(unsent.codec)) this.#sendWaiting();
    };
  }
}
