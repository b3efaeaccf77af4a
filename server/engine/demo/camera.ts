import { Stream, type StreamOptions } from '../../../native/stream.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import { producerBuffersParam } from '../../pipewire/buffer-params.ts';
import { encodePod } from '../../pipewire/pod-encode.ts';
import { formatParam, perSecond } from '../../pipewire/video-format.ts';
import { DEMO_MODE, drawTestPicture } from './test-picture.ts';
import { Ticker } from './ticker.ts';

const stride = DEMO_MODE.width * 4;
const size = stride * DEMO_MODE.height;

function draw({ blocks: [block] }: StreamBuffer): void {
  if (!block || block.memory.length < size) return;
  drawTestPicture(new Uint32Array(block.memory.buffer, 0, size / 4), new Date());
  block.chunk.set([0, size, stride, 0]);
}

export function publishCamera(options: Pick<StreamOptions, 'socket' | 'properties' | 'onError'>): {
  close(): void;
} {
  const ticker = new Ticker(perSecond(DEMO_MODE.rate), () => stream.trigger());
  const stream: Stream = new Stream({
    ...options,
    role: 'producer',
    properties: {
      ...options.properties,
      'media.class': 'Video/Source',
      'media.role': 'Camera',
      'node.name': 'demo-camera',
      'node.description': 'Demo camera',
    },
    params: [encodePod(formatParam(DEMO_MODE))],
    onFormat: () => stream.updateParams([encodePod(producerBuffersParam({ size, stride }))]),
    onProcess: () => stream.withBuffer(draw),
    onStreaming: (streaming) => ticker.setRunning(streaming),
  });
  return {
    close() {
      ticker.setRunning(false);
      stream.close();
    },
  };
}
