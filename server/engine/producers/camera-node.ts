import type { Plane } from '../../../native/plane.ts';
import { Stream } from '../../../native/stream.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import * as yuv from '../../../native/yuv.ts';
import { yuvConstants } from '../../../native/yuv-constants.ts';
import { RAW_FORMATS } from '../../codecs/pixel-formats.ts';
import { metaParam, producerBuffersParam } from '../../pipewire/buffer-params.ts';
import { pod } from '../../pipewire/pod.ts';
import { decodePod } from '../../pipewire/pod-decode.ts';
import { encodePod } from '../../pipewire/pod-encode.ts';
import { COLOR_MATRIX, COLOR_RANGE, FORMAT } from '../../pipewire/spa.ts';
import { formatParam, modesIn } from '../../pipewire/video-format.ts';
import { type Picture, packedPlanes, swapChroma } from '../video/picture.ts';
import { metaOf } from '../video/readers/buffer-layout.ts';
import { FrameScheduler } from './frame-scheduler.ts';
import type { NodeOptions } from './microphone-node.ts';

/** The formats that programs may ask for, cheapest first, each with the function that writes it. */
const WRITERS = {
  I420: (picture, to) => yuv.I420Copy(picture.planes, to, picture),
  YUY2: (picture, to) => yuv.I420ToYUY2(picture.planes, to, picture),
  RGBx: (picture, to) =>
    yuv.I420ToARGBMatrix(swapChroma(picture.planes), to, picture, yuvConstants(picture.colour, true)),
  BGRx: (picture, to) => yuv.I420ToARGBMatrix(picture.planes, to, picture, yuvConstants(picture.colour, false)),
} satisfies Record<string, (picture: Picture, to: readonly Plane[]) => void>;
type Format = keyof typeof WRITERS;
const FORMATS = Object.keys(WRITERS) as Format[];

const YUV_COLOUR = {
  [FORMAT.VIDEO_colorMatrix]: pod('Id', COLOR_MATRIX.BT601),
  [FORMAT.VIDEO_colorRange]: pod('Id', COLOR_RANGE['16_235']),
};

/** A `Video/Source` node that keeps showing one picture, whose owner draws into it. The picture is I420 in BT.601. */
export class CameraNode {
  readonly #picture: Picture;
  readonly #stream: Stream;
  readonly #scheduler: FrameScheduler;
  #layout: { format: Format; size: number; stride: number } | undefined;
  #sequence = 0n;

  constructor(options: NodeOptions, picture: Picture, fps: number) {
    const mode = { width: picture.width, height: picture.height, rate: { num: fps, denom: 1 } };
    this.#picture = picture;
    this.#scheduler = new FrameScheduler(fps, () => this.#stream.trigger());
    this.#stream = new Stream({
      ...options,
      role: 'producer',
      properties: { ...options.properties, 'media.class': 'Video/Source', 'media.role': 'Camera' },
      params: FORMATS.map((format) =>
        encodePod(formatParam({ ...mode, format }, RAW_FORMATS[format] === 'bytes4' ? {} : YUV_COLOUR)),
      ),
      onFormat: (bytes) => this.#onFormat(modesIn(decodePod(bytes))[0]?.format),
      onProcess: () => this.#stream.withBuffer((buffer) => this.#write(buffer)),
      onStreaming: (streaming) => this.#scheduler.setRunning(streaming),
    });
  }

  /** Tells the node that its picture has changed. */
  onPicture(): void {
    this.#scheduler.onPicture();
  }

  close(): void {
    this.#scheduler.setRunning(false);
    this.#stream.close();
  }

  #onFormat(name: string | undefined): void {
    const format = FORMATS.find((each) => each === name);
    if (!format) throw new Error(`PipeWire chose ${name}, which we did not offer`);
    const { planes, bytes } = packedPlanes(RAW_FORMATS[format], this.#picture, new Uint8Array());
    this.#layout = { format, size: bytes, stride: planes[0]?.stride ?? 0 };
    this.#stream.updateParams([producerBuffersParam(this.#layout), metaParam('Header')].map(encodePod));
  }

  #write(buffer: StreamBuffer): void {
    const [block] = buffer.blocks;
    if (!block || !this.#layout) return;
    const { format, size, stride } = this.#layout;
    const fits = block.memory.length >= size;
    if (fits) WRITERS[format](this.#picture, packedPlanes(RAW_FORMATS[format], this.#picture, block.memory).planes);
    block.chunk.set([0, fits ? size : 0, stride, 0]);
    // The four words of a `spa_meta_header` are the flags with the offset, the time, the decoding offset and the count.
    const header = metaOf(buffer, 'Header');
    if (header) new BigInt64Array(header.buffer, 0, 4).set([0n, process.hrtime.bigint(), 0n, this.#sequence++]);
  }
}
