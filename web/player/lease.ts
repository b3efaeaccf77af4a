// A user's streams end when the sign-in that opened them does. Each later request with the same lease key renews them.
// The key also names a player's streams when they move to a new token, and a player that an admin has disconnected.
import { isJwt } from '../../shared/jwt.ts';

/** `crypto.randomUUID` would need HTTPS. */
export const newLeaseKey = (): string => crypto.getRandomValues(new Uint32Array(3)).join('-');

function subjectOf(token: string | undefined): unknown {
  try {
    const payload = token && isJwt(token) && token.split('.')[1];
    return payload ? JSON.parse(atob(payload.replaceAll('-', '+').replaceAll('_', '/'))).sub : undefined;
  } catch {
    // The gateway says what is wrong with such a token.
    return undefined;
  }
}

/** Whether both are JWTs of one user. The gateway checks them; this only decides how the stream is renewed. */
export const isSameUser = (before: string | undefined, now: string | undefined): boolean =>
  subjectOf(now) !== undefined && subjectOf(now) === subjectOf(before);
