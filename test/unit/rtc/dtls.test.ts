// The handshake against OpenSSL, which cuts its messages into small fragments, on a link that loses one datagram.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DtlsEndpoint } from '../../../server/rtc/dtls/endpoint.ts';
import { Reassembler } from '../../../server/rtc/dtls/fragments.ts';
import { createCertificate } from '../../support/certificate.ts';
import { closeAfterTest, start, temporaryFolder, until } from '../../support/processes.ts';

const OPTIONS = `-dtls1_2 -mtu 256 -timeout -use_srtp SRTP_AEAD_AES_128_GCM
  -keymatexport EXTRACTOR-dtls_srtp -keymatexportlen 56`.split(/\s+/);
/** Spreads a ClientHello over several datagrams, as Chromium's post-quantum key does. */
const LONG_HELLO = ['-alpn', `${'a'.repeat(200)},${'b'.repeat(200)}`];
const [ours, theirs] = await Promise.all([createCertificate(), createCertificate()]);
const expected = [{ hash: 'sha256', digest: Buffer.from(theirs.fingerprint.replaceAll(':', ''), 'hex') }];

function startOpenSsl(...args) {
  const file = `${closeAfterTest(temporaryFolder()).path}/both.pem`;
  writeFileSync(file, `${theirs.cert}\n${theirs.key}`);
  // It stops at the end of its input, which a FIFO that it also writes to never reaches.
  const script = 'mkfifo "$0.in"; exec stdbuf -oL openssl "$@" -cert "$0" <>"$0.in"';
  return closeAfterTest(start('sh', ['-ec', script, file, ...args, ...OPTIONS]));
}

/** Loses the datagram of that number, counting both ways. Returns how many there were, once both have the same keys. */
async function shakeHands(role, lost) {
  const socket = closeAfterTest(createSocket('udp4'));
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const peer =
    role === 'server'
      ? startOpenSsl('s_client', '-connect', `127.0.0.1:${socket.address().port}`, ...LONG_HELLO)
      : startOpenSsl('s_server', '-accept', '127.0.0.1:0', '-verify', '1');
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
  closeAfterTest(endpoint);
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
  expect(count).toBeGreaterThan(10);
  const outcomes = await Promise.allSettled(Array.from({ length: count }, (_, lost) => shakeHands(role, lost)));
  expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toEqual([]);
});

test('a message is given once its every byte has come, in whatever pieces and order', () => {
  const message = Buffer.from('a handshake message');
  const check = (pieces) => {
    const [reassembler, seen] = [new Reassembler(), new Set()];
    for (const [start, size] of pieces) {
      const fragment = message.subarray(start, start + size);
      for (const index of fragment.keys()) seen.add(start + index);
      const piece = { msg_type: 1, message_seq: 0, length: message.length, fragment_offset: start, fragment };
      const isWhole = seen.size === message.length;
      expect(reassembler.add(piece)?.fragment).toEqual(isWhole ? message : undefined);
      if (isWhole) seen.clear();
    }
  };
  const piece = fc.tuple(fc.nat(message.length - 1), fc.nat(message.length));
  fc.assert(fc.property(fc.array(piece, { minLength: 30 }), check), { seed: 1 });
});
