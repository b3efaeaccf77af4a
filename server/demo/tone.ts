import { Stream, type StreamOptions } from '../../native/stream.ts';
import type { StreamBuffer } from '../../native/stream-buffer.ts';
import { FRAME_BYTES, SOUND } from '../media/formats.ts';
import { stereoParam } from '../pipewire/audio-format.ts';
import { encodePod } from '../pipewire/pod-encode.ts';

const PITCH_HZ = 440;
const LEVEL = 0.1;

/** Fills an audio buffer with as many stereo frames as the graph asks for. */
function fillSound(buffer: StreamBuffer, next: () => [left: number, right: number]): void {
  const [block] = buffer.blocks;
  if (!block) return;
  const frames = Math.min(buffer.requested() || SOUND.packetFrames, Math.floor(block.memory.length / FRAME_BYTES));
  const samples = new Float32Array(block.memory.buffer, 0, frames * SOUND.channels);
  for (let frame = 0; frame < frames; frame++) samples.set(next(), frame * SOUND.channels);
  block.chunk.set([0, frames * FRAME_BYTES, FRAME_BYTES, 0]);
}

/** The demo microphone: a quiet A. */
export function publishTone(options: Pick<StreamOptions, 'socket' | 'properties' | 'onError'>): { close(): void } {
  let position = 0;
  const next = (): [number, number] => {
    position = (position + 1) % SOUND.rate;
    const sample = LEVEL * Math.sin((2 * Math.PI * PITCH_HZ * position) / SOUND.rate);
    return [sample, sample];
  };
  const stream: Stream = new Stream({
    ...options,
    role: 'follower',
    properties: {
      ...options.properties,
      'media.class': 'Audio/Source',
      'node.name': 'demo-tone',
      'node.description': 'Demo tone',
      'node.group': 'pipewire.dummy', // keeps time by the system clock, and never by a camera's frames
    },
    params: [encodePod(stereoParam(SOUND.rate))],
    onProcess: () => stream.withBuffer((buffer) => fillSound(buffer, next)),
  });
  return stream;
}
