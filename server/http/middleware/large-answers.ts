// Counts large answers towards the budget of all that waits to be sent.
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { SendBudget } from '../../base/send-budget.ts';
import { sizeOf } from '../../mp4/boxes.ts';

export const JSON_TYPE = 'application/json; charset=utf-8';

/** The kernel takes a smaller answer at once. */
const PIECE_BYTES = 64 * 1024;
/** A fast client would be sent all of an answer in one turn of the event loop. Media gets a turn after this much. */
const TURN_BYTES = 8 * PIECE_BYTES;

/** Returns the parts as a body that is read piece by piece, which shows whether the client takes it. */
function budgetedBody({ raw, request }: FastifyReply, parts: readonly Uint8Array[], budget: SendBudget): Readable {
  const account = budget.open(() => request.socket.destroy());
  if (request.socket.destroyed) account.close();
  raw.once('close', account.close);
  account.hold(parts);
  async function* pieces() {
    for (const part of parts) {
      for (let at = 0; at < part.length; at += PIECE_BYTES) {
        if (at > 0 && at % TURN_BYTES === 0) await nextTurn();
        account.noteProgress();
        yield part.subarray(at, at + PIECE_BYTES);
      }
    }
  }
  return Readable.from(pieces(), { objectMode: false });
}

/** Sends parts that other answers may share, so that no copy is made of them. */
export function sendParts(
  reply: FastifyReply,
  type: string,
  parts: readonly Uint8Array[],
  budget: SendBudget,
): FastifyReply {
  return reply
    .type(type)
    .header('content-length', sizeOf(parts))
    .send(budgetedBody(reply, parts, budget));
}

export function budgetLargeAnswers(app: FastifyInstance, budget: SendBudget): void {
  app.addHook('onSend', async ({ method }, reply, payload) => {
    const isLarge = (typeof payload === 'string' || Buffer.isBuffer(payload)) && payload.length > PIECE_BYTES;
    if (!isLarge || method === 'HEAD') return payload;
    const bytes = typeof payload === 'string' ? Buffer.from(payload) : payload;
    reply.header('content-length', bytes.length);
    return budgetedBody(reply, [bytes], budget);
  });
}
