import type { MediaFrame } from '../../codecs/frame.ts';
import type { CodecName } from '../../codecs/table.ts';

/** A text message, or the parts of one binary message. */
export type Message = string | Uint8Array[];

/** Turns one viewer's frames into the messages of its format. It is given one frame at a time, in order. */
export interface Packager {
  /** Set for a format that needs regular keyframes even when nothing is lost. */
  readonly keyframeEveryMs?: number;
  /** Set for a format that needs a frame this often even of a still picture. */
  readonly pictureEveryMs?: number;
  /** `afterGap` is true for the first frame after some were skipped. */
  pack(codec: CodecName, frame: MediaFrame, afterGap: boolean): Message[] | Promise<Message[]>;
}
