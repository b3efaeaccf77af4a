import { SOUND } from '../../codecs/sound.ts';
import { type NodeOptions, openMicrophoneNode } from '../producers/microphone-node.ts';

const PITCH_HZ = 440;
const LEVEL = 0.1;

/** Publishes the demo microphone, which plays a quiet A. */
export function publishTone(options: NodeOptions): { close(): void } {
  const properties = { ...options.properties, 'node.name': 'demo-tone', 'node.description': 'Demo tone' };
  let position = 0;
  return openMicrophoneNode({ ...options, properties }, (samples) => {
    for (let at = 0; at < samples.length; at += SOUND.channels) {
      position = (position + 1) % SOUND.rate;
      samples.fill(LEVEL * Math.sin((2 * Math.PI * PITCH_HZ * position) / SOUND.rate), at, at + SOUND.channels);
    }
  });
}
