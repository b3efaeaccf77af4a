import { Refusal } from '../../base/errors.ts';

/** The HTTP handler of a WebSocket route, for a request that does not ask to upgrade. */
export function needsUpgrade(): never {
  throw new Refusal('invalid', 'this route is a WebSocket: connect with ws:// or wss://');
}
