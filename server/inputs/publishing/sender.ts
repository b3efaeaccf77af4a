// What a publication needs of the connection that feeds it. Times are on the clock of `performance.now()`.
import type { Publication } from '../../../shared/publishing.ts';
import type { MediaKind } from '../../codecs/codec.ts';
import type { DecodableName } from '../../codecs/table.ts';
import type { MicrophoneCommand, WholePicture } from '../../engine/producers/messages.ts';

/** A frame that may build on others. */
export interface CodedPicture {
  codec: DecodableName;
  data: Buffer;
  /** Whether a frame that this one may build on is missing. */
  followsLoss: boolean;
  playAt: number;
}

export type SentSound = Omit<MicrophoneCommand, 'playAtUs'> & { playAt: number };

export interface SenderListener {
  onCodedPicture(picture: CodedPicture): void;
  onWholePicture(picture: WholePicture): void;
  /** The sender is still there, so its last picture still stands. */
  onUnchanged(): void;
  onSound(sound: SentSound): void;
}

export interface Sender {
  /** Names the session. */
  readonly id: string;
  /** What it will send, if its protocol says so beforehand. */
  readonly kinds: readonly MediaKind[] | undefined;
  readonly heardAt: number;
  readonly stats: Publication['stats'];
  /** Resolves with the cause once it has ended. */
  readonly closed: Promise<string>;
  requestKeyframe(): void;
  /** The keyframe that was asked for has come. */
  onKeyframe(): void;
  /** Its pictures have stopped. A sender that is still there answers with a picture, or with `onUnchanged`. */
  askIfThere(): void;
  close(cause: string): void;
}
