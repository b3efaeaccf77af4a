// Decodes a publisher's sound, and plays it as a microphone.
import { OpusDecoder } from '../../../native/opus.ts';
import { nowUs } from '../../base/clock.ts';
import { raisePriorityForSound } from '../../base/sound-priority.ts';
import { serveThread } from '../../base/thread.ts';
import { SOUND } from '../../codecs/sound.ts';
import type { MicrophoneCommand, ProducerSettings } from './messages.ts';
import { openMicrophoneNode } from './microphone-node.ts';
import { PlayoutBuffer } from './playout-buffer.ts';

/** At most this many lost packets in a row are concealed. After a longer gap, the buffer has run dry anyway. */
const MAX_CONCEALED = 5;

raisePriorityForSound();
serveThread<ProducerSettings, MicrophoneCommand, never>(({ socket, properties, backlog }, parent) => {
  const decoder = new OpusDecoder();
  const buffer = new PlayoutBuffer();
  const node = openMicrophoneNode({ socket, properties, onError: parent.fail }, (samples) =>
    buffer.read(samples, nowUs()),
  );
  return {
    handle({ packet, lostBefore, playAtUs }) {
      Atomics.sub(backlog, 0, 1);
      for (let left = lostBefore <= MAX_CONCEALED ? lostBefore : 0; left > 0; left--) {
        const concealed = decoder.conceal(left === 1 ? packet : undefined);
        const packetUs = (concealed.length / SOUND.channels / SOUND.rate) * 1e6;
        buffer.write(concealed, playAtUs - left * packetUs, nowUs());
      }
      buffer.write(decoder.decode(packet), playAtUs, nowUs());
    },
    close() {
      for (const part of [node, decoder, buffer]) part.close();
    },
  };
});
