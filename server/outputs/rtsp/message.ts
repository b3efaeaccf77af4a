// The requests and responses of RTSP 1.0 (RFC 2326). This file does no I/O.

export const REQUEST_LIMITS = { headBytes: 8192, bodyBytes: 4096 };

/** This byte, `$`, begins a packet between the messages. A channel's number and a length of 16 bits follow. */
export const INTERLEAVED = { mark: 0x24, headerBytes: 4 };

const REASONS = {
  200: 'OK',
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  413: 'Request Entity Too Large',
  429: 'Too Many Requests',
  451: 'Parameter Not Understood',
  454: 'Session Not Found',
  455: 'Method Not Valid in This State',
  461: 'Unsupported Transport',
  500: 'Internal Server Error',
  501: 'Not Implemented',
  503: 'Service Unavailable',
  505: 'RTSP Version Not Supported',
} as const;
export type Status = keyof typeof REASONS;

/** A request that is refused with a status of RTSP's own. */
export class RtspError extends Error {
  readonly status: Status;

  constructor(status: Status, message: string) {
    super(message);
    this.status = status;
  }
}

export interface Request {
  readonly method: string;
  readonly url: string;
  readonly version: string;
  /** The names are in lower case. */
  readonly headers: ReadonlyMap<string, string>;
  readonly hasBody: boolean;
}

export interface Response {
  status?: Status;
  headers?: Record<string, string>;
  body?: string;
}

const REQUEST_LINE = /^([A-Z_]{1,32}) ([!-~]+) RTSP\/(\d\.\d)$/;
/** A value has no control character, so it is safe to repeat in a response. */
const HEADER_LINE = /^([\w-]+):[ \t]*([\t -~\x80-\xff]*)$/;
const END_OF_HEAD = /\r?\n\r?\n/;

function readHead(head: string): Omit<Request, 'hasBody'> {
  const [first = '', ...lines] = head.split(/\r?\n/);
  const [, method, url, version] = first.match(REQUEST_LINE) ?? [];
  if (!method || !url || !version) throw new RtspError(400, 'the first line is no request of RTSP');
  const headers = new Map<string, string>();
  for (const line of lines) {
    const [, name, value = ''] = line.match(HEADER_LINE) ?? [];
    if (!name) throw new RtspError(400, 'a header is malformed');
    headers.set(name.toLowerCase(), value.trim());
  }
  return { method, url, version, headers };
}

function bodyBytesOf(headers: Request['headers']): number {
  const length = headers.get('content-length') ?? '0';
  if (!/^\d+$/.test(length)) throw new RtspError(400, 'Content-Length is no number');
  if (Number(length) > REQUEST_LIMITS.bodyBytes) {
    throw new RtspError(413, `the body is over the limit of ${REQUEST_LIMITS.bodyBytes} bytes`);
  }
  return Number(length);
}

/** Splits a connection's bytes into requests, and the RTCP packets that come between them. */
export class MessageParser {
  #unread: Buffer = Buffer.alloc(0);

  /** Whether a message has begun and is not whole yet. */
  get isInsideMessage(): boolean {
    return this.#unread.length > 0;
  }

  add(bytes: Buffer): void {
    this.#unread = this.#unread.length > 0 ? Buffer.concat([this.#unread, bytes]) : bytes;
  }

  /** Returns the next whole message, if there is one. Throws an RtspError, after which nothing more can be read. */
  next(): Request | 'packet' | undefined {
    // Some clients send empty lines between their requests.
    const start = this.#unread.findIndex((byte) => byte !== 0x0d && byte !== 0x0a);
    this.#skip(start < 0 ? this.#unread.length : start);
    return this.#unread[0] === INTERLEAVED.mark ? this.#nextPacket() : this.#nextRequest();
  }

  #skip(bytes: number): void {
    this.#unread = this.#unread.subarray(bytes);
  }

  #nextPacket(): 'packet' | undefined {
    const { headerBytes } = INTERLEAVED;
    const end = this.#unread.length < headerBytes ? headerBytes : headerBytes + this.#unread.readUInt16BE(2);
    if (this.#unread.length < end) return undefined;
    this.#skip(end);
    return 'packet';
  }

  #nextRequest(): Request | undefined {
    const text = this.#unread.toString('latin1', 0, REQUEST_LIMITS.headBytes);
    const end = END_OF_HEAD.exec(text);
    if (!end && text.length === REQUEST_LIMITS.headBytes) {
      throw new RtspError(413, `the request's head is over the limit of ${REQUEST_LIMITS.headBytes} bytes`);
    }
    // A TLS handshake or other noise is refused at once, and not only when the time is up.
    if (!/^[A-Z]|^$/.test(text)) throw new RtspError(400, 'the first line is no request of RTSP');
    if (!end) return undefined;
    const head = readHead(text.slice(0, end.index));
    const bodyBytes = bodyBytesOf(head.headers);
    const bytes = end.index + end[0].length + bodyBytes;
    if (this.#unread.length < bytes) return undefined;
    const hasBody = this.#unread.toString('latin1', bytes - bodyBytes, bytes).trim() !== '';
    this.#skip(bytes);
    return { ...head, hasBody };
  }
}

export function writeResponse(
  { status = 200, headers = {}, body = '' }: Response,
  sequence: string | undefined,
): Buffer {
  const content = Buffer.from(body);
  const all = {
    ...(sequence !== undefined && { CSeq: sequence }),
    Server: 'Pipeglass',
    ...headers,
    ...(content.length > 0 && { 'Content-Length': content.length }),
  };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}`);
  const head = [`RTSP/1.0 ${status} ${REASONS[status]}`, ...lines, '', ''].join('\r\n');
  return Buffer.concat([Buffer.from(head, 'latin1'), content]);
}
