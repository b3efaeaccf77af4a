// Decodes a publisher's frames, and shows them as a camera.

import { CodecError } from '../../../native/codec.ts';
import type { Decoder } from '../../../native/decoder.ts';
import { serveThread } from '../../base/thread.ts';
import { Canvas, RGB_AS_YUV } from '../video/picture.ts';
import { openDecoder, STRICT } from '../video/readers/decoders.ts';
import { importDecoded } from '../video/readers/import.ts';
import { CameraNode } from './camera-node.ts';
import { Letterbox } from './letterbox.ts';
import type { CameraCommand, CameraReport, CameraSettings } from './messages.ts';

serveThread<CameraSettings, CameraCommand, CameraReport>((settings, parent) => {
  const { socket, properties, backlog, fps } = settings;
  const letterbox = new Letterbox(settings);
  const canvas = new Canvas();
  const node = new CameraNode({ socket, properties, onError: parent.fail }, letterbox.picture, fps);
  let decoder: Decoder | undefined;
  let lastCodec: string | undefined;

  function closeDecoder(): void {
    decoder?.close();
    decoder = undefined;
  }

  function show({ codec, data, keyframe }: CameraCommand & { type: 'frame' }): void {
    if (codec !== lastCodec) closeDecoder();
    lastCodec = codec;
    if (keyframe) decoder ??= openDecoder(codec, STRICT);
    try {
      decoder?.decode(data, (image) => {
        const whole = { x: 0, y: 0, width: image.width, height: image.height };
        letterbox.show(importDecoded(image, whole, RGB_AS_YUV, canvas));
        node.onPicture();
      });
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      closeDecoder();
      parent.report({ type: 'damaged' });
    }
  }

  return {
    handle(command) {
      Atomics.sub(backlog, 0, 1);
      if (command.type === 'frame') show(command);
      else letterbox.clear();
    },
    close() {
      node.close();
      closeDecoder();
    },
  };
});
