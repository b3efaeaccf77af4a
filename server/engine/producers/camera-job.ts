import { DueQueue } from '../../../shared/due-queue.ts';
import type { PixelFormat } from '../../../shared/frames.ts';
import { nowUs } from '../../base/clock.ts';
import type { Job, Parent } from '../../base/thread.ts';
import { AS_RAW_FORMAT, RAW_FORMATS } from '../../codecs/pixel-formats.ts';
import { type SandboxedCodec, VIDEO_ANSWER, videoOperation } from '../sandbox/protocol.ts';
import { SandboxedDecoder } from '../sandbox/sandboxed-decoder.ts';
import { Canvas, packedPlanes } from '../video/picture.ts';
import { UnusableBuffer } from '../video/readers/buffer-layout.ts';
import { assertFits } from '../video/readers/decoding.ts';
import { importPicture } from '../video/readers/import.ts';
import { completeJpeg } from '../video/readers/jpeg-segments.ts';
import { CameraNode } from './camera-node.ts';
import { Letterbox } from './letterbox.ts';
import type { CameraCommand, CameraFrame, CameraSettings, ProducerReport, WholePicture } from './messages.ts';

/** Frames wait for their time undecoded, when they are small. This many cover the longest wait at 60 fps. */
const MAX_WAITING = 100;
/** Only I420 states its colours. Of the other formats, only grey has a range. */
const FULL_RANGE = { matrix: 'bt601', range: 'full' } as const;

/** The job of a published camera's worker. Whatever is compressed is decoded in the sandbox, which starts on first use. */
export class CameraJob implements Job<CameraCommand> {
  readonly #settings: CameraSettings;
  readonly #parent: Parent<ProducerReport>;
  readonly #pixels: Uint8Array;
  readonly #letterbox: Letterbox;
  readonly #node: CameraNode;
  readonly #imported = new Canvas();
  readonly #waiting = new DueQueue(MAX_WAITING, (frame: CameraFrame) => this.#showCoded(frame));
  #decoder: SandboxedDecoder | undefined;
  /** This counts the times that the camera went black. A frame from before the last time is not shown. */
  #blanks = 0;
  #needsKeyframe = false;
  /** The picture is the decoder's, so the letterbox does not know where its bars are. */
  #showsDecoded = false;

  constructor(settings: CameraSettings, parent: Parent<ProducerReport>) {
    const { socket, properties, fps } = settings;
    this.#settings = settings;
    this.#parent = parent;
    this.#pixels = new Uint8Array(packedPlanes('i420', settings, new Uint8Array()).bytes);
    this.#letterbox = new Letterbox(settings, this.#pixels);
    this.#node = new CameraNode({ socket, properties, onError: parent.fail }, this.#letterbox.picture, fps);
  }

  handle(command: CameraCommand): void {
    Atomics.sub(this.#settings.backlog, 0, 1);
    if (command.type === 'frame') this.#waiting.add(command, (command.playAtUs - nowUs()) / 1000);
    else if (command.type === 'blank') this.#blank();
    else if (command.picture.format === 'jpeg') this.#showJpeg(command.picture.data);
    else this.#showPixels(command.picture.format, command.picture);
  }

  close(): void {
    for (const part of [this.#waiting, this.#node, this.#decoder]) part?.close();
  }

  #blank(): void {
    // The frames that wait are still decoded, because the next may build on them.
    this.#waiting.flush();
    this.#blanks++;
    this.#letterbox.clear();
  }

  #showPixels(name: PixelFormat, { data, width, height, colour = FULL_RANGE }: WholePicture): void {
    const format = AS_RAW_FORMAT[name];
    const { planes } = packedPlanes(RAW_FORMATS[format], { width, height }, data);
    if (this.#showsDecoded) this.#letterbox.clear();
    this.#showsDecoded = false;
    this.#letterbox.show(
      importPicture({ format, planes, crop: { x: 0, y: 0, width, height }, colour }, this.#imported),
    );
    this.#node.onPicture();
    this.#parent.report({ type: 'taken' });
  }

  #showJpeg(data: Uint8Array): void {
    const onTaken = (fault?: string) => this.#parent.report({ type: 'taken', fault });
    const onAnswer = (isDamaged: boolean) => onTaken(isDamaged ? 'a JPEG frame cannot be decoded' : undefined);
    try {
      const jpeg = completeJpeg(data);
      assertFits(jpeg);
      if (!this.#decode('jpeg', { data: jpeg.data, keyframe: true }, onAnswer)) onTaken();
    } catch (error) {
      if (!(error instanceof UnusableBuffer)) throw error;
      onTaken(error.message);
    }
  }

  #showCoded(frame: CameraFrame): void {
    const onAnswer = (isDamaged: boolean) => isDamaged && this.#parent.report({ type: 'damaged' });
    if (this.#needsKeyframe && !frame.keyframe) return;
    this.#needsKeyframe = !this.#decode(frame.codec, frame, onAnswer);
    onAnswer(this.#needsKeyframe);
  }

  /** Shows the frame once it is decoded. Returns false, and drops the frame, if too many are waiting for that. */
  #decode(
    codec: SandboxedCodec,
    { data, keyframe }: Pick<CameraFrame, 'data' | 'keyframe'>,
    onAnswer: (isDamaged: boolean) => void,
  ): boolean {
    const { width, height } = this.#settings;
    const blanksBefore = this.#blanks;
    const onDeath = (cause: string) => this.#parent.report({ type: 'decoder-died', cause });
    const decoder =
      this.#decoder ?? new SandboxedDecoder({ kind: 'video', width, height }, this.#pixels.length, onDeath);
    this.#decoder = decoder;
    return decoder.request(videoOperation(codec, keyframe), data, (answer) => {
      onAnswer(answer === VIDEO_ANSWER.damaged);
      if (answer !== VIDEO_ANSWER.picture || this.#blanks !== blanksBefore) return;
      this.#pixels.set(decoder.output);
      this.#showsDecoded = true;
      this.#node.onPicture();
    });
  }
}
