// The decoders as they run inside the sandbox. Each takes a request, fills the shared memory, and returns its answer.
import { CodecError } from '../../../native/codec.ts';
import type { DecodedImage, Decoder } from '../../../native/decoder.ts';
import { JpegDecoder } from '../../../native/jpeg-decoder.ts';
import { loadLibrary } from '../../../native/library.ts';
import { OpusDecoder } from '../../../native/opus.ts';
import type { Size } from '../../../native/yuv.ts';
import { Letterbox } from '../producers/letterbox.ts';
import { Canvas, RGB_AS_YUV } from '../video/picture.ts';
import { openDecoder, STRICT } from '../video/readers/decoders.ts';
import { importDecoded } from '../video/readers/import.ts';
import { AUDIO_OPERATION, readVideoOperation, VIDEO_ANSWER } from './protocol.ts';

export type Decode = (operation: number, data: Uint8Array) => number;

export function videoDecoder(size: Size, shared: Uint8Array): Decode {
  loadLibrary('ffmpeg');
  const letterbox = new Letterbox(size, shared);
  const canvas = new Canvas();
  const jpegDecoder = new JpegDecoder();
  let decoder: Decoder | undefined;
  let lastCodec: string | undefined;

  function closeDecoder(): void {
    decoder?.close();
    decoder = undefined;
  }

  return (operation, data) => {
    const { codec, keyframe } = readVideoOperation(operation);
    if (codec !== lastCodec) closeDecoder();
    lastCodec = codec;
    if (keyframe && codec && codec !== 'jpeg') decoder ??= openDecoder(codec, STRICT);
    let answer = VIDEO_ANSWER.nothing;
    function show(image: DecodedImage): void {
      const whole = { x: 0, y: 0, width: image.width, height: image.height };
      letterbox.show(importDecoded(image, whole, RGB_AS_YUV, canvas));
      answer = VIDEO_ANSWER.picture;
    }
    try {
      if (codec === 'jpeg') show(jpegDecoder.decode(data, { isStrict: true }));
      else decoder?.decode(data, show);
      return answer;
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      closeDecoder();
      return VIDEO_ANSWER.damaged;
    }
  };
}

export function audioDecoder(shared: Uint8Array): Decode {
  const decoder = new OpusDecoder();
  const output = new Float32Array(shared.buffer);
  return (operation, packet) => {
    const next = packet.length > 0 ? packet : undefined;
    const samples = operation === AUDIO_OPERATION.decode ? decoder.decode(packet) : decoder.conceal(next);
    output.set(samples);
    return samples.length;
  };
}
