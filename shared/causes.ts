/**
 * The causes of a stream's end after which a player should not simply reconnect. They appear in a WebSocket's close
 * frame, and in the 404 of a WHEP session.
 */
export const ENDED_BY_ADMIN = 'an admin ended the session';

export const TOO_MANY_GUESSES = 'too many wrong tokens came from this address: wait a minute';
