/**
 * The causes of a stream's end after which a player should not simply reconnect. They appear in a WebSocket's close
 * frame, and in the 404 of a WHEP session.
 */
export const ENDED_BY_ADMIN = 'an admin ended the session';

/** A plain request to a WebSocket's route gets this if nothing else is wrong with it. */
export const NEEDS_UPGRADE = 'this route is a WebSocket: connect with ws:// or wss://';

export const TOO_MANY_GUESSES = 'too many wrong tokens came from this address: wait a minute';

/** Each way in which a secret can be refused, with the `detail` of its problem. Pages word them for people. */
export const TOKEN_FAULTS = {
  missing: 'a token is needed: send Authorization: Bearer TOKEN',
  unknown: 'the token is not valid',
  cut: 'the token is not valid: it was cut short',
  expired: 'the token has expired',
  revoked: 'the token was revoked',
  replaced: 'the token was replaced',
  'signed-out': 'the sign-in has ended',
  guessing: TOO_MANY_GUESSES,
} as const;
export type TokenFault = keyof typeof TOKEN_FAULTS;

export const isTokenFault = (name: string): name is TokenFault => Object.hasOwn(TOKEN_FAULTS, name);

/** Any other refusal of a secret, such as that of a bad JWT, counts as `unknown`. */
export const faultOf = (detail: string): TokenFault =>
  Object.keys(TOKEN_FAULTS)
    .filter(isTokenFault)
    .find((fault) => TOKEN_FAULTS[fault] === detail) ?? 'unknown';
