// Plays a publisher's sound as a microphone. Opus is decoded in the sandbox, which starts on first use.
import { LONGEST_PACKET_FRAMES } from '../../../native/opus.ts';
import { nowUs } from '../../base/clock.ts';
import { raisePriorityForSound } from '../../base/sound-priority.ts';
import { serveThread } from '../../base/thread.ts';
import { FRAME_BYTES, SOUND } from '../../codecs/sound.ts';
import { AUDIO_OPERATION } from '../sandbox/protocol.ts';
import { SandboxedDecoder } from '../sandbox/sandboxed-decoder.ts';
import type { MicrophoneCommand, ProducerReport, ProducerSettings } from './messages.ts';
import { openMicrophoneNode } from './microphone-node.ts';
import { PlayoutBuffer } from './playout-buffer.ts';

/** At most this many lost packets in a row are concealed. After a longer gap, the buffer has run dry anyway. */
const MAX_CONCEALED = 5;

const fromPcm = ({ buffer }: Uint8Array) => Float32Array.from(new Int16Array(buffer), (sample) => sample / 32_768);

raisePriorityForSound();
serveThread<ProducerSettings, MicrophoneCommand, ProducerReport>(({ socket, properties, backlog }, parent) => {
  const buffer = new PlayoutBuffer();
  const node = openMicrophoneNode({ socket, properties, onError: parent.fail }, (samples) =>
    buffer.read(samples, nowUs()),
  );
  const onDeath = (cause: string) => parent.report({ type: 'decoder-died', cause });
  let opened: SandboxedDecoder | undefined;

  /** Has a packet decoded, and plays it so many of its own lengths before `playAtUs`. */
  function play(operation: number, packet: Uint8Array, playAtUs: number, packetsEarlier: number): void {
    const decoder = opened ?? new SandboxedDecoder({ kind: 'audio' }, LONGEST_PACKET_FRAMES * FRAME_BYTES, onDeath);
    opened = decoder;
    decoder.request(operation, packet, (count) => {
      const frames = Math.min(Math.max(Math.floor(count / SOUND.channels), 0), LONGEST_PACKET_FRAMES);
      const samples = new Float32Array(decoder.output.slice(0, frames * FRAME_BYTES).buffer);
      // One NaN would silence a whole mix, so the samples are not trusted either.
      for (let at = 0; at < samples.length; at++) samples[at] = Math.min(Math.max(samples[at] || 0, -1), 1);
      buffer.write(samples, playAtUs - (packetsEarlier * frames * 1e6) / SOUND.rate, nowUs());
    });
  }

  return {
    handle({ format, packet, lostBefore, playAtUs }) {
      Atomics.sub(backlog, 0, 1);
      if (format === 'pcm') {
        buffer.write(fromPcm(packet), playAtUs, nowUs());
        return;
      }
      for (let left = lostBefore <= MAX_CONCEALED ? lostBefore : 0; left > 0; left--) {
        play(AUDIO_OPERATION.conceal, left === 1 ? packet : new Uint8Array(), playAtUs, left);
      }
      play(AUDIO_OPERATION.decode, packet, playAtUs, 0);
    },
    close() {
      for (const part of [node, opened, buffer]) part?.close();
    },
  };
});
