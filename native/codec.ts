import koffi from 'koffi';
import { declare, type Pointer, pairsOf } from './library.ts';
import type { Plane } from './plane.ts';
import { planeArguments } from './yuv.ts';

const Packet = koffi.struct({ data: 'void *', pts: 'int64', size: 'int32', keyframe: 'int32' });
const openEncoder = declare<
  (opened: [Pointer | null], name: string, options: (string | null)[], rate: number) => number
>('int pg_encoder_open(_Out_ void **, const char *, const char **, int)');
const close = declare<(self: Pointer) => void>('void pg_codec_close(void *)');
const sendPicture = declare<(self: Pointer, ...planesTimeAndKind: (Uint8Array | number | boolean)[]) => number>(
  'int pg_encoder_send_picture(void *, void *, int, void *, int, void *, int, int64_t, bool)',
);
const receive = declare<(self: Pointer, packet: Buffer) => number>('int pg_encoder_receive(void *, void *)');
const describe = declare<(code: number, text: Buffer, size: number) => number>('int av_strerror(int, void *, size_t)');
const copy = declare<(to: Uint8Array, from: Pointer, size: number) => void>('void memcpy(void *, void *, size_t)');

function check(result: number, action: string): number {
  if (result >= 0) return result;
  const text = Buffer.alloc(128);
  describe(result, text, text.length);
  throw new Error(`${action}: ${text.toString('utf8', 0, text.indexOf(0))}`);
}

export interface EncodedPacket {
  /** Has an ArrayBuffer of its own, so it can be transferred to another thread. */
  data: Uint8Array<ArrayBuffer>;
  timeUs: number;
  keyframe: boolean;
}

export interface VideoEncoderOptions {
  /** As in `ffmpeg -encoders`. */
  name: string;
  width: number;
  height: number;
  frameRate: number;
  /** AVOptions of the context or the codec. An unknown one is an error. */
  options: Readonly<Record<string, string | number>>;
}

/** A libavcodec encoder that takes I420. */
export class VideoEncoder {
  readonly #settings: VideoEncoderOptions;
  readonly #packet = Buffer.alloc(koffi.sizeof(Packet));
  #self: Pointer | null;

  constructor(settings: VideoEncoderOptions) {
    const { name, width, height, frameRate, options } = settings;
    const all = { video_size: `${width}x${height}`, pixel_format: 'yuv420p', time_base: '1/1000000', ...options };
    const opened: [Pointer | null] = [null];
    check(openEncoder(opened, name, pairsOf(all), frameRate), `cannot open the encoder ${name}`);
    this.#settings = settings;
    this.#self = opened[0];
  }

  encode(picture: readonly Plane[], timeUs: number, keyframe: boolean): EncodedPacket[] {
    if (!this.#self) throw new Error('the encoder is closed');
    const { name } = this.#settings;
    const planes = planeArguments('i420', picture, this.#settings);
    check(sendPicture(this.#self, ...planes, timeUs, keyframe), `${name} refused a picture`);

    const packets: EncodedPacket[] = [];
    while (check(receive(this.#self, this.#packet), `${name} failed`)) {
      const packet: { data: Pointer; pts: number; size: number; keyframe: number } = koffi.decode(this.#packet, Packet);
      const data = new Uint8Array(packet.size);
      copy(data, packet.data, packet.size);
      packets.push({ data, timeUs: packet.pts, keyframe: packet.keyframe !== 0 });
    }
    return packets;
  }

  close(): void {
    if (this.#self) close(this.#self);
    this.#self = null;
  }
}
