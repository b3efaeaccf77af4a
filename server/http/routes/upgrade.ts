import { NEEDS_UPGRADE } from '../../../shared/causes.ts';
import { Refusal } from '../../base/errors.ts';

/** The HTTP handler of a WebSocket route, for a request that does not ask to upgrade. */
export function needsUpgrade(): never {
  throw new Refusal('invalid', NEEDS_UPGRADE);
}
