import type { MediaFrame, Output } from '../../engine/messages.ts';

/** Text, or the parts of one binary message. */
export type Message = string | Uint8Array[];

/** Turns one consumer's frames into the messages of its format. It is given one frame at a time, in order. */
export interface Packager {
  /** For a format that needs keyframes even when nothing is lost. */
  readonly keyframeEveryMs?: number;
  /** `afterGap` is set on the first frame after some were skipped. */
  pack(output: Output, frame: MediaFrame, afterGap: boolean): Message[] | Promise<Message[]>;
}
