import type { LinkStats } from '../../shared/access.ts';
import { isSound, type MediaFrame, type Output } from './messages.ts';

/** What has gone out to one viewer. */
export class Tally {
  bytes = 0;
  /** Pictures only. */
  frames = 0;

  add(output: Output, { data }: MediaFrame): void {
    this.bytes += data.length;
    if (!isSound(output)) this.frames++;
  }
}

/** A live stream to one viewer, by any route. */
export interface Playing {
  /** The picture's first, if there is one. */
  readonly sourceIds: readonly string[];
  readonly sent: Tally;
  readonly link?: LinkStats;
  readonly closed: Promise<unknown>;
  /** No frame goes out after this. */
  close(cause: string): void;
}
