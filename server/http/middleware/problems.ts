// Every error becomes an RFC 9457 problem here, and nowhere else.
import { maxHeaderSize, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyError, FastifyReply, FastifyRequest, FastifySchemaValidationError } from 'fastify';
import { PROBLEM_TYPE, Problem } from '../../../shared/problem.ts';
import { isShortage, shortage } from '../../base/descriptors.ts';
import { codeOf, type Reason, Refusal } from '../../base/errors.ts';
import { challengesFor } from './auth.ts';
import { explainWrongType } from './bodies.ts';
import { LIMITS } from './limits.ts';

const RETRY = { 'retry-after': '2' };

const RESPONSES: Record<Reason, { status: number; meaning: string; headers?: Record<string, string> }> = {
  invalid: { status: 400, meaning: 'The request is malformed' },
  unauthenticated: { status: 401, meaning: 'No token, or a bad one' },
  forbidden: { status: 403, meaning: 'The request is not allowed' },
  'not-found': { status: 404, meaning: 'There is no such thing' },
  'wrong-method': { status: 405, meaning: 'The route does not take that method' },
  offline: { status: 409, meaning: 'The source is offline', headers: RETRY },
  conflict: { status: 409, meaning: 'It exists already, or is in use' },
  stale: { status: 412, meaning: 'If-Match is not the current ETag' },
  unconditional: { status: 428, meaning: 'If-Match is missing' },
  'wrong-type': { status: 415, meaning: 'The body has the wrong content type' },
  'out-of-range': { status: 416, meaning: 'Range begins after the end' },
  unsupported: { status: 422, meaning: 'The source or object cannot do that' },
  'capture-failed': { status: 502, meaning: 'The source did not deliver' },
  'daemon-failed': { status: 502, meaning: 'PipeWire failed' },
  'no-answer': { status: 504, meaning: 'PipeWire, or the program that owns the object, did not answer' },
  'too-many': { status: 429, meaning: 'Too many wrong tokens from this address', headers: { 'retry-after': '60' } },
  'too-fast': { status: 429, meaning: 'Too many requests in a second', headers: { 'retry-after': '1' } },
  'over-limit': { status: 429, meaning: 'The token has as many streams or sockets as it may', headers: RETRY },
  'not-stored': { status: 507, meaning: 'The state folder cannot be written' },
  unavailable: { status: 503, meaning: 'The gateway cannot take the request now', headers: RETRY },
};

/** Returns the `response` schemas of a route that may refuse for these reasons. */
export const problems = (...reasons: Reason[]) =>
  Object.fromEntries(
    reasons
      .map((reason) => RESPONSES[reason])
      .map(({ status, meaning }) => [
        status,
        { description: meaning, content: { [PROBLEM_TYPE]: { schema: Problem } } },
      ]),
  );

/** Words a schema error. It adds what Ajv's message leaves out: the values that are allowed, or the key that is not. */
export function explainInvalid([error]: FastifySchemaValidationError[], part: string): Error {
  const { allowedValues, additionalProperty } = error?.params ?? {};
  const specifics = [allowedValues ?? additionalProperty ?? []].flat().join(', ');
  // Our schemas use `not` only against null, and Ajv's words for it say nothing.
  const message = error?.keyword === 'not' ? 'must not be null' : error?.message;
  return new Refusal('invalid', `${part}${error?.instancePath} ${message}${specifics && `: ${specifics}`}`);
}

function detailOf(error: Error, request: FastifyRequest): string {
  switch (codeOf(error)) {
    case 'FST_ERR_CTP_BODY_TOO_LARGE':
      return `the body is over this route's limit of ${request.routeOptions.bodyLimit} bytes`;
    case 'FST_ERR_CTP_INVALID_MEDIA_TYPE':
      return explainWrongType(request);
    case 'FST_ERR_MAX_PARAM_LENGTH':
      return `a part of the URL's path is over the limit of ${LIMITS.pathParameter} characters`;
    default:
      return error.message;
  }
}

const problemOf = (status: number, detail: string): Problem => ({
  type: 'about:blank',
  title: STATUS_CODES[status] ?? 'Error',
  status,
  detail,
});

export function sendProblem(thrown: FastifyError | Refusal, request: FastifyRequest, reply: FastifyReply): void {
  const error = isShortage(thrown) || isShortage(thrown.cause) ? shortage() : thrown;
  const { status, headers = {} } =
    error instanceof Refusal ? RESPONSES[error.reason] : { status: error.statusCode ?? 500, headers: undefined };
  const isBug = status >= 500 && !(error instanceof Refusal);
  if (isBug) request.log.error({ err: error, route: request.routeOptions.url }, 'a request failed');
  const detail = isBug ? "an internal error occurred; the gateway's log has the cause" : detailOf(error, request);
  if (status === RESPONSES.unauthenticated.status) reply.header('www-authenticate', challengesFor(request));
  reply.code(status).headers(headers).type(PROBLEM_TYPE).send(problemOf(status, detail));
}

function problemOfUnparsed(error: Error): Problem {
  switch (codeOf(error)) {
    case 'HPE_HEADER_OVERFLOW':
      return problemOf(431, `the URL and the headers together are over the limit of ${maxHeaderSize} bytes`);
    case 'ERR_HTTP_REQUEST_TIMEOUT':
      return problemOf(408, `the request did not arrive within ${LIMITS.requestMs / 1000} s`);
    default:
      return problemOf(400, `the request is not valid HTTP (${error.message})`);
  }
}

/** Answers a request that Node's parser has given up on. Such a request has no reply object, only its socket. */
export function sendProblemToSocket(error: Error, socket: Socket): void {
  if (socket.writable && codeOf(error) !== 'ECONNRESET') {
    const problem = problemOfUnparsed(error);
    const body = JSON.stringify(problem);
    const head = [
      `HTTP/1.1 ${problem.status} ${problem.title}`,
      `Content-Type: ${PROBLEM_TYPE}`,
      `Content-Length: ${Buffer.byteLength(body)}`,
      'Connection: close',
    ];
    socket.write(`${head.join('\r\n')}\r\n\r\n${body}`);
  }
  socket.destroy();
}
