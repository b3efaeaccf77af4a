// Decodes a publisher's sound, and plays it as a microphone.
import { OpusDecoder } from '../../../native/opus.ts';
import { serveThread } from '../../base/thread.ts';
import type { MicrophoneCommand, ProducerSettings } from './messages.ts';
import { openMicrophoneNode } from './microphone-node.ts';
import { PlayoutBuffer } from './playout-buffer.ts';

/** At most this many lost packets in a row are concealed. After a longer gap, the buffer has run dry anyway. */
const MAX_CONCEALED = 5;

serveThread<ProducerSettings, MicrophoneCommand, never>(({ socket, properties, backlog }, parent) => {
  const decoder = new OpusDecoder();
  const buffer = new PlayoutBuffer();
  const node = openMicrophoneNode({ socket, properties, onError: parent.fail }, (samples) => buffer.read(samples));
  return {
    handle({ packet, lostBefore }) {
      Atomics.sub(backlog, 0, 1);
      for (let left = lostBefore <= MAX_CONCEALED ? lostBefore : 0; left > 0; left--) {
        buffer.write(decoder.conceal(left === 1 ? packet : undefined));
      }
      buffer.write(decoder.decode(packet));
    },
    close() {
      for (const part of [node, decoder, buffer]) part.close();
    },
  };
});
