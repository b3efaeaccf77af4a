// Has a publisher's frames decoded, and shows them as a camera.

import { DueQueue } from '../../../shared/due-queue.ts';
import { nowUs } from '../../base/clock.ts';
import { serveThread } from '../../base/thread.ts';
import { VIDEO_ANSWER, videoOperation } from '../sandbox/protocol.ts';
import { SandboxedDecoder } from '../sandbox/sandboxed-decoder.ts';
import { packedPlanes } from '../video/picture.ts';
import { CameraNode } from './camera-node.ts';
import { Letterbox } from './letterbox.ts';
import type { CameraCommand, CameraFrame, CameraSettings, ProducerReport } from './messages.ts';

/** Frames wait for their time undecoded, when they are small. This many cover the longest wait at 60 fps. */
const MAX_WAITING = 100;

serveThread<CameraSettings, CameraCommand, ProducerReport>((settings, parent) => {
  const { socket, properties, backlog, width, height, fps } = settings;
  const pixels = new Uint8Array(packedPlanes('i420', settings, new Uint8Array()).bytes);
  const letterbox = new Letterbox(settings, pixels);
  const node = new CameraNode({ socket, properties, onError: parent.fail }, letterbox.picture, fps);
  const decoder = new SandboxedDecoder({ kind: 'video', width, height }, pixels.length, (cause) =>
    parent.report({ type: 'decoder-died', cause }),
  );
  /** This counts the times that the camera went black. A frame from before the last time is not shown. */
  let blanks = 0;
  let needsKeyframe = false;

  function show({ codec, data, keyframe }: CameraFrame): void {
    const blanksBefore = blanks;
    function onAnswer(answer: number): void {
      if (answer === VIDEO_ANSWER.damaged) parent.report({ type: 'damaged' });
      if (answer !== VIDEO_ANSWER.picture || blanks !== blanksBefore) return;
      pixels.set(decoder.output);
      node.onPicture();
    }
    if (needsKeyframe && !keyframe) return;
    needsKeyframe = !decoder.request(videoOperation(codec, keyframe), data, onAnswer);
    if (needsKeyframe) parent.report({ type: 'damaged' });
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
      blanks++;
      letterbox.clear();
    },
    close() {
      for (const part of [waiting, node, decoder]) part.close();
    },
  };
});
