/** Why a stream ended, where a player should not simply come back: in a WebSocket's close, and in the 404 of a WHEP session. */
export const ENDED_BY_ADMIN = 'an admin ended the session';

export const TOO_MANY_GUESSES = 'too many wrong tokens came from this address: wait a minute';
