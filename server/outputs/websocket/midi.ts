import type { WebSocket } from 'ws';
import { encodeHeader } from '../../../shared/frames.ts';
import { headerOf } from '../../../shared/midi.ts';
import type { SendBudget } from '../../base/send-budget.ts';
import type { MidiConsumer } from '../../hub/midi/consumer.ts';
import type { SendQueue } from '../tcp/send-queue.ts';
import { clockNotices } from './clock-notices.ts';
import { hangUp, sendQueueFor } from './connection.ts';

/** No message is ever skipped. A viewer that falls this far behind is disconnected instead. */
const MAX_UNSENT_BYTES = 4 << 20;

/** Sends each message as one binary frame. The socket and the consumer end together. Returns the socket's queue. */
export function sendMidi(
  consumer: MidiConsumer,
  webSocket: WebSocket,
  budget: SendBudget,
  hasClock: boolean,
): SendQueue {
  const queue = sendQueueFor(webSocket, budget);
  const notices = hasClock ? clockNotices() : () => [];
  consumer.onClose((cause) => hangUp(webSocket, cause));
  consumer.subscribe((message) => {
    for (const notice of notices()) queue.write(notice);
    if (queue.bytes > MAX_UNSENT_BYTES) consumer.close('the viewer has fallen too far behind');
    else queue.write([Buffer.concat([encodeHeader(headerOf(message)), message.data])]);
  });
  return queue;
}
