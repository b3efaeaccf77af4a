import { setDefaultAutoSelectFamilyAttemptTimeout } from 'node:net';

/** This covers a far host, and one lost SYN. An address that never answers delays the next by as much. */
const ATTEMPT_MS = 2500;

/**
 * Gives each of a host's addresses time to answer. Node gives up on one after 250 ms if there is another to try, so a
 * far host whose other address is unreachable from here could never be reached.
 */
export const waitLongerForEachAddress = (): void => setDefaultAutoSelectFamilyAttemptTimeout(ATTEMPT_MS);
