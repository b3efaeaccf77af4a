import type { LinkStats } from '../../shared/access.ts';
import { isSound, type Output } from '../engine/messages.ts';

/** What has gone to one viewer, or come from one publisher. */
export class FrameCounts {
  bytes = 0;
  /** Pictures only. */
  frames = 0;

  add(output: Output, { data }: { data: Uint8Array }): void {
    this.bytes += data.length;
    if (!isSound(output)) this.frames++;
  }
}

/** A live stream to one viewer, by any route. */
export interface Playing {
  /** The picture's first, if there is one. */
  readonly sourceIds: readonly string[];
  readonly sent: FrameCounts;
  readonly link?: LinkStats;
  readonly closed: Promise<unknown>;
  /** No frame goes out after this. */
  close(cause: string): void;
}
