import { getPriority, setPriority } from 'node:os';
import { codeOf } from './errors.ts';

/** PipeWire gives its own threads as much. */
const STEPS = 11;
const HIGHEST = -20;

/**
 * Puts the calling thread, and those that it starts, ahead of the encoders. Sound that waits 20 ms for a core has a
 * hole. Only root, or a user whose limits allow it, may do this. For any other, nothing changes.
 */
export function raisePriorityForSound(): void {
  try {
    setPriority(Math.max(getPriority() - STEPS, HIGHEST));
  } catch (error) {
    if (codeOf(error) !== 'ERR_SYSTEM_ERROR') throw error;
  }
}
