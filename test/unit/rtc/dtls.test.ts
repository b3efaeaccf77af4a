// The handshake against OpenSSL's own program, which cuts its messages into small fragments, on a link that loses one datagram.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { Certificate } from '../../../server/rtc/dtls/certificate.ts';
import { DtlsEndpoint } from '../../../server/rtc/dtls/endpoint.ts';
import { recordsIn } from '../../../server/rtc/dtls/records.ts';
import { createCertificate } from '../../support/certificate.ts';
import { closeAfterTest, run, start, temporaryFolder, until } from '../../support/processes.ts';

const OPTIONS = `-dtls1_2 -mtu 256 -timeout -use_srtp SRTP_AEAD_AES_128_GCM
  -keymatexport EXTRACTOR-dtls_srtp -keymatexportlen 56`.split(/\s+/);
/** Spreads a ClientHello over several datagrams, as Chromium's post-quantum key does. */
const LONG_HELLO = ['-alpn', `${'a'.repeat(200)},${'b'.repeat(200)}`];
const ours = new Certificate();
afterAll(() => ours.close());
const theirs = await createCertificate();
const fingerprintsOf = ({ fingerprint }) => [
  { hash: 'sha256', digest: Buffer.from(fingerprint.replaceAll(':', ''), 'hex') },
];

function startOpenSsl(...args) {
  const file = `${closeAfterTest(temporaryFolder()).path}/both.pem`;
  writeFileSync(file, `${theirs.cert}\n${theirs.key}`);
  // It stops at the end of its input, which a FIFO that it also writes to never reaches.
  const script = 'mkfifo "$0.in"; exec stdbuf -oL openssl "$@" -cert "$0" <>"$0.in"';
  return closeAfterTest(start('sh', ['-ec', script, file, ...args, ...OPTIONS]));
}

/** Loses the datagram of that number, counting both ways. Returns how many there were, once both have the same keys. */
async function shakeHands(role, lost, { asksForCertificate = true, expected = fingerprintsOf(theirs) } = {}) {
  const socket = closeAfterTest(createSocket('udp4'));
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const peer =
    role === 'server'
      ? startOpenSsl('s_client', '-connect', `127.0.0.1:${socket.address().port}`, ...LONG_HELLO)
      : startOpenSsl('s_server', '-accept', '127.0.0.1:0', ...(asksForCertificate ? ['-verify', '1'] : []));
  let port = role === 'client' && Number((await until('its port', () => peer.stdout.match(/ACCEPT .*:(\d+)\n/)))[1]);
  let [count, keys, cause] = [0];
  const endpoint = new DtlsEndpoint(role, ours, expected, {
    send: (datagram) => count++ === lost || socket.send(datagram, port, '127.0.0.1'),
    onSecured: (given) => {
      keys = given;
    },
    onEnded: (given) => {
      cause = given;
    },
  });
  closeAfterTest(endpoint).start();
  socket.on('message', (datagram, from) => {
    port = from.port;
    if (count++ !== lost) endpoint.receive(datagram);
  });
  const material = () => peer.stdout.match(/Keying material: (\w{112})/)?.[1];
  await until(`keys without datagram ${lost}`, () => cause || (keys && material()));
  expect(cause, `without datagram ${lost}`).toBeUndefined();
  const clientKey = role === 'client' ? keys.local : keys.remote;
  expect(clientKey.subarray(0, 16)).toEqual(Buffer.from(material(), 'hex').subarray(0, 16));
  return count;
}

test.each(['server', 'client'])('as the %s, it agrees on keys whichever datagram is lost', async (role) => {
  const count = await shakeHands(role);
  expect(count).toBeGreaterThan(6);
  const outcomes = await Promise.allSettled(Array.from({ length: count }, (_, lost) => shakeHands(role, lost)));
  expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toEqual([]);
});

test('as the client, it takes a server that asks for no certificate, but only one whose own is that of its SDP', async () => {
  await shakeHands('client', undefined, { asksForCertificate: false });
  const stranger = { asksForCertificate: false, expected: fingerprintsOf(ours) };
  await expect(shakeHands('client', undefined, stranger)).rejects.toThrow('does not match');
});

/** One of our endpoints, whose datagrams and outcome the test reads. */
function openEndpoint(role) {
  const side = { sent: [], keys: null, cause: null };
  side.endpoint = new DtlsEndpoint(role, ours, fingerprintsOf(ours), {
    send: (datagram) => side.sent.push(datagram),
    onSecured: (keys) => Object.assign(side, { keys }),
    onEnded: (cause) => Object.assign(side, { cause }),
  });
  closeAfterTest(side.endpoint).start();
  return side;
}

function exchange(client, server, meddle = () => {}) {
  while (client.sent.length + server.sent.length > 0) {
    meddle();
    for (const datagram of client.sent.splice(0)) server.endpoint.receive(datagram);
    for (const datagram of server.sent.splice(0)) client.endpoint.receive(datagram);
  }
}

test('a message is read once its every byte has come, in whatever pieces and order', () => {
  const RECORD = 13;
  const HEADERS = RECORD + 12;
  function check(pieces) {
    const client = openEndpoint('client');
    const server = openEndpoint('server');
    const [hello] = recordsIn(client.sent.shift());
    const message = hello.subarray(HEADERS);
    const seen = new Set();
    const cuts = pieces.map(([from, size]) => [from % message.length, size]);
    for (const [number, [start, size]] of [...cuts, [0, 100], [100, message.length]].entries()) {
      const body = message.subarray(start, start + size);
      const record = Buffer.concat([hello.subarray(0, HEADERS), body]);
      record.writeUInt16BE(number, 9);
      record.writeUInt16BE(12 + body.length, 11);
      record.writeUIntBE(start, RECORD + 6, 3);
      record.writeUIntBE(body.length, RECORD + 9, 3);
      server.endpoint.receive(record);
      for (const index of body.keys()) seen.add(start + index);
      expect(server.sent.length > 0).toBe(seen.size === message.length);
      if (seen.size === message.length) break;
    }
    // The answer is a ServerHello, and no alert.
    expect([server.sent[0][0], server.sent[0][RECORD], server.cause]).toEqual([22, 2, null]);
  }
  const piece = fc.tuple(fc.nat(1000), fc.integer({ min: 1, max: 60 }));
  fc.assert(fc.property(fc.array(piece, { minLength: 5, maxLength: 25 }), check), { seed: 1, numRuns: 30 });
});

test('a forged alert ends neither a handshake nor a connection, and a true one does', () => {
  const client = openEndpoint('client');
  const server = openEndpoint('server');
  function forge() {
    for (const epoch of [0, 1]) {
      const alert = Buffer.from([21, 254, 253, 0, epoch, 0, 0, 0, 0, 0, 9, 0, 2, 2, 40]);
      for (const { endpoint } of [client, server]) endpoint.receive(alert);
    }
  }
  exchange(client, server, forge);
  forge();
  expect([client.cause, server.cause]).toEqual([null, null]);
  expect(client.keys.remote).toEqual(server.keys.local);
  client.endpoint.close();
  exchange(client, server);
  expect(server.cause).toBe('it said goodbye');
});

test('no forged record ends a connection', () => {
  const client = openEndpoint('client');
  const server = openEndpoint('server');
  exchange(client, server);
  const record = fc.record({
    type: fc.integer({ min: 20, max: 26 }),
    minorVersion: fc.constantFrom(253, 255, 0),
    epoch: fc.nat(2),
    sequence: fc.nat(200),
    body: fc.uint8Array({ maxLength: 60, size: 'max' }),
  });
  for (const { type, minorVersion, epoch, sequence, body } of fc.sample(record, { seed: 1, numRuns: 5000 })) {
    const bytes = Buffer.from([type, 254, minorVersion, 0, epoch, 0, 0, 0, 0, 0, sequence, 0, body.length, ...body]);
    for (const { endpoint } of [client, server]) endpoint.receive(bytes);
  }
  expect([client.cause, server.cause]).toEqual([null, null]);
  server.endpoint.close();
  exchange(client, server);
  expect(client.cause).toBe('it said goodbye');
});

test("every function of OpenSSL's that we call comes from the same copy of it", async () => {
  const symbolsOf = async (...args) => (await run('nm', ['--dynamic', ...args])).match(/\S+$/gm);
  const ofNode = new Set(await symbolsOf('--defined-only', process.execPath));
  const called = (await symbolsOf('--undefined-only', 'native/build/libpipeglass.so'))
    .filter((name) => name.includes('@OPENSSL'))
    .map((name) => name.split('@')[0]);
  expect(called).toContain('DTLS_method');
  const fromNode = called.filter((name) => ofNode.has(name));
  expect(fromNode).toEqual(fromNode.length > 0 ? called : []);
});
