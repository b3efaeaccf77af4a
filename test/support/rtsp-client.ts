// An RTSP client that sends exactly what a test tells it to.
import { once } from 'node:events';
import { connect } from 'node:net';
import { closeAfterTest, until } from './processes.ts';

export const basic = (token, name = 'any') => `Basic ${Buffer.from(`${name}:${token}`).toString('base64')}`;

export const readRtp = (bytes) => ({
  header: {
    marker: bytes[1] >= 0x80,
    sequence: bytes.readUInt16BE(2),
    timestamp: bytes.readUInt32BE(4),
  },
  payload: bytes.subarray(12),
});

function readResponse(text) {
  const end = text.indexOf('\r\n\r\n');
  if (end < 0) return undefined;
  const [first, ...lines] = text.slice(0, end).split('\r\n');
  const headers = Object.fromEntries(lines.map((line) => line.split(/: (.*)/)).map(([name, value]) => [name, value]));
  const length = end + 4 + Number(headers['Content-Length'] ?? 0);
  if (text.length < length) return undefined;
  return { status: Number(first.match(/^RTSP\/1\.0 (\d+) /)[1]), headers, body: text.slice(end + 4, length), length };
}

/** `responses` and the interleaved `packets` fill up. With a token, each request has it as its password. */
export async function connectRtsp(port, { token, localAddress } = {}) {
  const socket = connect({ port, host: '127.0.0.1', localAddress }).on('error', () => {});
  closeAfterTest({ close: () => socket.destroy() });
  await once(socket, 'connect');
  let unread = Buffer.alloc(0);
  let session = null;
  let sequence = 0;

  function takeMessage() {
    if (unread[0] !== 0x24) {
      const response = readResponse(unread.toString('latin1', 0, 8192));
      if (response) client.responses.push(response);
      return response?.length;
    }
    const end = unread.length >= 4 && 4 + unread.readUInt16BE(2);
    if (!end || unread.length < end) return undefined;
    client.packets.push({ channel: unread[1], bytes: unread.subarray(4, end) });
    return end;
  }
  socket.on('data', (bytes) => {
    unread = Buffer.concat([unread, bytes]);
    for (let length = takeMessage(); length; length = takeMessage()) unread = unread.subarray(length);
  });

  const client = {
    socket,
    responses: [],
    packets: [],
    hasEnded: () => socket.destroyed,
    rtp: (channel = 0) => client.packets.filter((each) => each.channel === channel).map(({ bytes }) => readRtp(bytes)),
    async ask(method, path, headers = {}, body = '') {
      const all = {
        CSeq: ++sequence,
        ...(token && { Authorization: basic(token) }),
        ...(session && { Session: session }),
        ...(body && { 'Content-Length': body.length }),
        ...headers,
      };
      const url = path.startsWith('rtsp:') ? path : `rtsp://127.0.0.1:${port}/${path}`;
      const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
      const count = client.responses.length;
      socket.write(`${method} ${url} RTSP/1.0\r\n${lines.join('')}\r\n${body}`);
      const response = await until(`the answer to ${method}`, () => client.responses[count], 30_000);
      session = response.headers.Session?.split(';')[0] ?? session;
      return response;
    },
    /** Plays the first track. Resolves with the answers to its three requests. */
    play: async (path, Transport = 'RTP/AVP/TCP;unicast;interleaved=0-1') => [
      await client.ask('DESCRIBE', path),
      await client.ask('SETUP', `${path}/trackID=0`, { Transport }),
      await client.ask('PLAY', path),
    ],
  };
  return client;
}
