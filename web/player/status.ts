import { ENDED_BY_ADMIN, faultOf } from '../../shared/causes.ts';
import { ApiError } from '../../shared/client/http.ts';
import type { Status } from './api.ts';

/** Returns the status that a failure leaves the player in. */
export function statusOf(error: unknown): Status {
  const cause = error instanceof Error ? error.message : String(error);
  if (cause.includes(ENDED_BY_ADMIN)) return { state: 'disconnected' };
  if (error instanceof ApiError && error.isAboutToken) return { state: 'denied', fault: faultOf(cause) };
  if (error instanceof DOMException && error.name === 'TimeoutError') return { state: 'unreachable' };
  const states = { 0: 'unreachable', 404: 'missing', 409: 'offline' } as const;
  const state = error instanceof ApiError && states[error.status as keyof typeof states];
  return state ? { state } : { state: 'failed', cause };
}
