import type { WebSocket } from 'ws';
import { encodeHeader } from '../../../shared/frames.ts';
import { headerOf } from '../../../shared/midi.ts';
import type { MidiConsumer } from '../../hub/midi/consumer.ts';
import { hangUp } from './connection.ts';

/** No message is ever skipped. A viewer that falls this far behind is disconnected instead. */
const MAX_UNSENT_BYTES = 4 << 20;

/** Sends each message as one binary frame. The socket and the consumer end together. */
export function sendMidi(consumer: MidiConsumer, webSocket: WebSocket): void {
  consumer.onClose((cause) => hangUp(webSocket, cause));
  consumer.subscribe((message) => {
    if (webSocket.bufferedAmount > MAX_UNSENT_BYTES) consumer.close('the viewer has fallen too far behind');
    else webSocket.send(Buffer.concat([encodeHeader(headerOf(message)), message.data]));
  });
}
