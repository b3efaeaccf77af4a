// Decodes a publisher's frames, and shows them as a camera.

import { CodecError } from '../../../native/codec.ts';
import type { Decoder } from '../../../native/decoder.ts';
import { DueQueue } from '../../../shared/due-queue.ts';
import { nowUs } from '../../base/clock.ts';
import { serveThread } from '../../base/thread.ts';
import { Canvas, RGB_AS_YUV } from '../video/picture.ts';
import { openDecoder, STRICT } from '../video/readers/decoders.ts';
import { importDecoded } from '../video/readers/import.ts';
import { CameraNode } from './camera-node.ts';
import { Letterbox } from './letterbox.ts';
import type { CameraCommand, CameraFrame, CameraReport, CameraSettings } from './messages.ts';

/** Frames wait for their time undecoded, when they are small. This many cover the longest wait at 60 fps. */
const MAX_WAITING = 100;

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

  function show({ codec, data, keyframe }: CameraFrame): void {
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

  const waiting = new DueQueue(MAX_WAITING, show);
  return {
    handle(command) {
      Atomics.sub(backlog, 0, 1);
      if (command.type === 'frame') {
        waiting.add(command, (command.playAtUs - nowUs()) / 1000);
        return;
      }
      // The frames that wait are still decoded, because the next may build on them.
      waiting.flush();
      letterbox.clear();
    },
    close() {
      waiting.close();
      node.close();
      closeDecoder();
    },
  };
});
