import type { Batch } from '../../../native/udp.ts';
import type { IcePath } from './lite.ts';

/** One way to a viewer, over UDP or TCP. Like the network itself, it drops what it cannot deliver. */
export interface Path extends IcePath {
  send(datagram: Uint8Array): void;
  sendAll(batch: Batch): void;
  /** These two are for a connection: a session has verified it, and has no more use for it. */
  keep?(): void;
  close?(): void;
}
