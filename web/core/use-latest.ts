import { useRef, useState } from 'preact/hooks';
import { type Action, useAction } from './use-action.ts';

export interface Latest<Value> extends Pick<Action, 'error'> {
  /** What the user has chosen, until the gateway has it. */
  pending: Value | undefined;
  choose(value: Value): void;
}

/**
 * Sends a control's values one at a time, and of those that wait only the newest. Requests that overlap could arrive in
 * any order. `send` resolves once the page knows the box's new state.
 */
export function useLatest<Value>(send: (value: Value) => Promise<unknown>): Latest<Value> {
  const { error, run } = useAction();
  const [pending, setPending] = useState<Value>();
  const queue = useRef<{ next?: Value | undefined; isSending: boolean; send: typeof send }>({
    isSending: false,
    send,
  }).current;
  queue.send = send;
  async function drain(): Promise<void> {
    queue.isSending = true;
    while (queue.next !== undefined) {
      const value = queue.next;
      queue.next = undefined;
      await run(() => queue.send(value));
    }
    queue.isSending = false;
    setPending(undefined);
  }
  function choose(value: Value): void {
    queue.next = value;
    setPending(value);
    if (!queue.isSending) void drain();
  }
  return { error, pending, choose };
}
