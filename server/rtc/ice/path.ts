import type { Batch } from '../../../native/udp-queue.ts';
import type { IcePath } from './lite.ts';

/** One route to a peer, over UDP or TCP. Like the network itself, it drops what it cannot deliver. */
export interface Path extends IcePath {
  send(datagram: Uint8Array): void;
  sendAll(batch: Batch): void;
  /**
   * Only a TCP path has these two. A peer connection calls `keep` once it has verified the path, and `close` when it is
   * done with it.
   */
  keep?(): void;
  close?(): void;
}
