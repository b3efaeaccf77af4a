// Words a relay's failure for people. Its `error` has whatever came back, which may be a page of HTML.
import { Unanswered, WhipRefusal } from './whip-client.ts';

const BY_STATUS: Record<number, string> = {
  400: 'The SFU did not accept the offer. Check that the URL is its WHIP endpoint, and that it takes H.264 or VP8',
  401: "The SFU did not accept the token. Check the relay's token",
  403: "The token may not publish there. Check the relay's token, and its rights on the SFU",
  404: 'The SFU has nothing at that URL. Check its path',
  405: 'That URL takes no WHIP offer. Check its path',
  409: 'Somebody else is publishing at that URL. Choose another, or wait until they stop',
  415: 'That URL takes no WHIP offer. Check its path',
  429: 'The SFU has had too many requests from this box. The relay waits before it tries again',
};

function aboutStatus(status: number): string {
  if (status < 300) return 'That URL answers, but not as a WHIP endpoint does. Check its path';
  if (status < 400) return 'That URL leads somewhere else, perhaps to a sign-in page. Give the final URL';
  if (status >= 500) return `The SFU, or a proxy in front of it, has failed with ${status}. Its own log says why`;
  return BY_STATUS[status] ?? `The SFU refused the stream with ${status}`;
}

const BY_CODE: Record<string, string> = {
  ECONNREFUSED: 'Nothing listens at that address and port. Check the URL, and that the SFU runs',
  ENOTFOUND: "That host's name is not known. Check the URL",
  EAI_AGAIN: "That host's name cannot be looked up now. Check the box's network",
  ENETUNREACH: "There is no route to that host. Check the box's network",
  EHOSTUNREACH: "There is no route to that host. Check the box's network",
  UND_ERR_SOCKET: 'The SFU hung up without an answer. If it serves HTTPS, use https://',
};

/** Returns undefined for a failure whose own message is a sentence already. */
export function adviceOn(failure: unknown): string | undefined {
  if (failure instanceof WhipRefusal) return aboutStatus(failure.status);
  return failure instanceof Unanswered ? BY_CODE[failure.code] : undefined;
}
