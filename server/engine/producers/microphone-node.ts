import { Stream, type StreamOptions } from '../../../native/stream.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import { FRAME_BYTES, SOUND } from '../../codecs/sound.ts';
import { soundParam } from '../../pipewire/audio-format.ts';
import { encodePod } from '../../pipewire/pod-encode.ts';

export type NodeOptions = Pick<StreamOptions, 'socket' | 'properties' | 'onError'>;

/** Opens a node, by default an `Audio/Source`. `fill` writes as much interleaved stereo as the graph asks for. */
export function openMicrophoneNode(options: NodeOptions, fill: (samples: Float32Array) => void): { close(): void } {
  function write(buffer: StreamBuffer): void {
    const [block] = buffer.blocks;
    if (!block) return;
    const frames = Math.min(buffer.requested() || SOUND.packetFrames, Math.floor(block.memory.length / FRAME_BYTES));
    fill(new Float32Array(block.memory.buffer, 0, frames * SOUND.channels));
    block.chunk.set([0, frames * FRAME_BYTES, FRAME_BYTES, 0]);
  }
  const stream: Stream = new Stream({
    ...options,
    role: 'follower',
    properties: {
      'media.class': 'Audio/Source',
      ...options.properties,
      // This group keeps time by the system clock. The node could otherwise be paced by a camera's frames.
      'node.group': 'pipewire.dummy',
    },
    params: [encodePod(soundParam(SOUND.rate))],
    onProcess: () => stream.withBuffer(write),
  });
  return stream;
}
