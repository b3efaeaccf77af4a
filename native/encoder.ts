import koffi from 'koffi';
import { Codec, type CodecOptions, check } from './codec.ts';
import { copyOf, declareFfmpeg, type Pointer } from './library.ts';
import type { Plane } from './plane.ts';
import { planeArguments, type Size } from './yuv.ts';

const Packet = koffi.struct({ data: 'void *', pts: 'int64', size: 'int32', keyframe: 'int32' });
const forVideo = declareFfmpeg<(self: Pointer, width: number, height: number, rate: number, vaapi: boolean) => number>(
  'int pg_encoder_for_video(void *, int, int, int, bool)',
);
const forSound = declareFfmpeg<(self: Pointer, rate: number, isPlanar: boolean) => void>(
  'void pg_encoder_for_sound(void *, int, bool)',
);
const sendPicture = declareFfmpeg<
  (self: Pointer, planes: Uint8Array[], strides: number[], count: number, pts: number, ...flags: boolean[]) => number
>('int pg_encoder_send_picture(void *, const void **, const int32_t *, int, int64_t, bool, bool)');
const sendSound = declareFfmpeg<(self: Pointer, samples: Float32Array, frames: number, pts: number) => number>(
  'int pg_encoder_send_sound(void *, void *, int, int64_t)',
);
const receive = declareFfmpeg<(self: Pointer, packet: Buffer) => number>('int pg_encoder_receive(void *, void *)');

const packetMemory = Buffer.alloc(koffi.sizeof(Packet));

export interface EncodedPacket {
  /** The bytes have an ArrayBuffer of their own, so they can be transferred to another thread. */
  data: Uint8Array<ArrayBuffer>;
  /** For video, the picture's time in microseconds. For sound, how many samples came before. */
  pts: number;
  keyframe: boolean;
}

function receiveAll(self: Pointer, name: string): EncodedPacket[] {
  const packets: EncodedPacket[] = [];
  while (check(receive(self, packetMemory), `${name} failed`)) {
    const packet: { data: Pointer; pts: number; size: number; keyframe: number } = koffi.decode(packetMemory, Packet);
    packets.push({ data: copyOf(packet.data, packet.size), pts: packet.pts, keyframe: packet.keyframe !== 0 });
  }
  return packets;
}

export class VideoEncoder extends Codec {
  /** The layout of the pictures that `encode` takes. */
  readonly layout: 'i420' | 'nv12';
  readonly #size: Size;
  readonly #copiesInput: boolean;

  /** With `copiesInput`, libavcodec makes no copy of a picture, because the encoder makes its own at once. */
  constructor(
    name: string,
    { width, height, frameRate }: Size & { frameRate: number },
    options: CodecOptions,
    { copiesInput = false } = {},
  ) {
    const isVaapi = name.endsWith('_vaapi');
    super(name, options, (self) => forVideo(self, width, height, frameRate, isVaapi));
    this.layout = isVaapi ? 'nv12' : 'i420';
    this.#size = { width, height };
    this.#copiesInput = copiesInput;
  }

  encode(picture: readonly Plane[], pts: number, keyframe: boolean): EncodedPacket[] {
    // This throws if a plane is too small for the picture.
    planeArguments(this.layout, picture, this.#size);
    const planes = picture.map(({ data }) => data);
    const strides = picture.map(({ stride }) => stride);
    check(
      sendPicture(this.self, planes, strides, planes.length, pts, keyframe, this.#copiesInput),
      `${this.name} refused a picture`,
    );
    return receiveAll(this.self, this.name);
  }
}

export class AudioEncoder extends Codec {
  #frames = 0;

  /** With `isPlanar`, a packet's samples are all of the left channel and then all of the right. */
  constructor(name: string, sampleRate: number, options: CodecOptions, { isPlanar = false } = {}) {
    super(name, options, (self) => {
      forSound(self, sampleRate, isPlanar);
      return 0;
    });
  }

  /** Encodes one packet's worth of stereo. */
  encode(samples: Float32Array): EncodedPacket[] {
    const frames = samples.length >> 1;
    check(sendSound(this.self, samples, frames, this.#frames), `${this.name} refused its input`);
    this.#frames += frames;
    return receiveAll(this.self, this.name);
  }
}
