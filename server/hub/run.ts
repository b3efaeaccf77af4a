import { randomUUID } from 'node:crypto';
import type { Clock } from '../base/clock.ts';
import { Thread, type ThreadListener, workerFile } from '../base/thread.ts';
import type { EncoderChoice } from '../config/encoder-choice.ts';
import type { Counters } from '../engine/counters.ts';
import type { Command, Delivery, InputSettings, Report, WorkerSettings } from '../engine/messages.ts';
import { type PackedReport, unpack } from '../engine/packed-frame.ts';
import type { SourceNode } from '../sources/discovery.ts';
import type { AudioTarget, VideoTarget } from '../sources/target.ts';

/**
 * A failure is reported only after this time. An unplugged device breaks its link a moment before its node goes, and
 * that is no failure.
 */
export const UNPLUG_MS = 150;

/** One attempt to capture a source, with one worker. A capture starts a new run after a failure or a replug. */
export interface Run {
  /** Whether frames flow. Commands are ignored until they first do. */
  readonly isLive: boolean;
  /** Adapts to what the source is now. Returns false if that takes a new run. */
  follow(target: VideoTarget | AudioTarget): boolean;
  send(command: Command): void;
  close(): Promise<void>;
}

export interface RunListener {
  readonly counters: Counters;
  onLive(): void;
  onDelivery(delivery: Delivery): void;
  /** A camera has stopped giving frames. `onLive` follows if it starts again by itself. */
  onStall(cause: string): void;
  /** Something is wrong, but the run goes on. With null, it is right again. */
  onError(cause: string | null): void;
  /** The run is over, and its owner must close it. */
  onFailure(error: Error): void;
}

/** What every run is given. */
export interface RunContext {
  readonly listener: RunListener;
  readonly encoder: EncoderChoice;
  readonly clock: Clock;
  readonly startWorker: typeof startWorker;
}

export const inputFor = ({ serial, identity }: SourceNode): Omit<InputSettings, 'socket'> => ({
  nodeName: `pipeglass.capture.${randomUUID()}`,
  description: `Pipeglass: ${identity.name}`,
  targetSerial: serial,
});

export type CaptureThread = Pick<Thread<WorkerSettings, Command, Report>, 'send' | 'close'>;

/**
 * Starts a capture worker. It counts down the worker's backlog, by which the worker knows how far behind this thread
 * is.
 */
export function startWorker<Settings extends WorkerSettings>(
  media: 'video' | 'audio',
  settings: Omit<Settings, 'backlog'>,
  { onReport, onFailure }: Required<ThreadListener<Report>>,
): CaptureThread {
  const backlog = new Int32Array(new SharedArrayBuffer(4));
  return new Thread<WorkerSettings, Command, PackedReport>(
    workerFile(media),
    { ...settings, backlog },
    {
      onReport(packed) {
        const report = unpack(packed);
        if (report.type === 'frame') Atomics.sub(backlog, 0, 1);
        onReport(report);
      },
      onFailure,
    },
  );
}
