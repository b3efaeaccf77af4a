import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MessageParser, RtspError } from '../../../server/outputs/rtsp/message.ts';
import { MAX_STRANGERS, RtspServer } from '../../../server/outputs/rtsp/server.ts';
import { chooseTransport } from '../../../server/outputs/rtsp/transport.ts';
import { readUrl } from '../../../server/outputs/rtsp/url.ts';
import { manualClock } from '../../support/clock.ts';
import { closeAfterTest, until } from '../../support/processes.ts';
import { connectRtsp } from '../../support/rtsp-client.ts';

function parse(text, cuts = []) {
  const parser = new MessageParser();
  const bytes = Buffer.from(text, 'latin1');
  const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
  const messages = [];
  for (const [index, end] of ends.entries()) {
    parser.add(bytes.subarray(ends[index - 1] ?? 0, end));
    for (let message = parser.next(); message; message = parser.next()) messages.push(message.method ?? message);
  }
  return messages;
}

const TALK =
  'OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n$\x01\x00\x04\r\n\r\n\r\nSET_PARAMETER * RTSP/1.0\ncontent-length:3\n\n$$$PLAY * RTSP/1.0\r\n\r\n';

test('requests and packets are told apart, wherever the bytes are cut', () => {
  const holds = (cuts) => void expect(parse(TALK, cuts)).toEqual(['OPTIONS', 'packet', 'SET_PARAMETER', 'PLAY']);
  fc.assert(fc.property(fc.array(fc.nat(TALK.length)), holds), { seed: 1 });
});

test('a damaged message is read or refused, and nothing else is thrown', () => {
  const holds = (at, text) => {
    try {
      return Array.isArray(parse(TALK.slice(0, at) + text + TALK.slice(at + 1)));
    } catch (error) {
      return error instanceof RtspError;
    }
  };
  fc.assert(fc.property(fc.nat(TALK.length), fc.string({ unit: 'binary-ascii' }), holds), { seed: 1, numRuns: 500 });
});

test.each([
  ['rtsp://box/cam?token=T/trackID=1', 1],
  ['rtsp://box/cam/trackID=1?token=T', 1],
  ['rtsp://box/cam?token=T/', undefined],
  ['rtsp://any:other@box/cam/?token=T', undefined],
])('%s is that stream', (url, track) => {
  expect(readUrl(url)).toMatchObject({
    base: 'rtsp://box/cam?token=T/',
    token: 'T',
    track,
    choices: { sourceId: 'cam' },
  });
});

test.each([
  ['RTP/AVP/TCP;interleaved=6', { protocol: 'tcp', channels: [6, 7] }],
  ['unicast;client_port=5000-5001', { protocol: 'udp', ports: [5000, 5001] }],
  ['RTP/SAVP;client_port=5000,RTP/AVP;multicast, rtp/avp/tcp', { protocol: 'tcp', channels: undefined }],
])('the transport %s is understood', (header, transport) => {
  expect(chooseTransport(header, { allowsUdp: true })).toEqual(transport);
});

test('media of RTSPS does not go over UDP', () => {
  expect(() => chooseTransport('RTP/AVP;client_port=5000', { allowsUdp: false })).toThrow('not be encrypted');
});

describe('a connection without a token', () => {
  async function startServer() {
    const clock = manualClock();
    const port = await closeAfterTest(new RtspServer({ clock }, undefined)).listen('127.0.0.1', 0);
    return { clock, port };
  }

  test('is closed after ten seconds, whether it is silent, drips or keeps asking', async () => {
    const { clock, port } = await startServer();
    const [silent, dripping, asking] = [await connectRtsp(port), await connectRtsp(port), await connectRtsp(port)];
    for (let second = 0; second < 9; second++) {
      dripping.socket.write('O');
      await asking.ask('OPTIONS', '');
      await clock.advance(1000);
    }
    const haveEnded = () => [silent, dripping, asking].map((client) => client.hasEnded());
    expect(haveEnded()).toEqual([false, false, false]);
    await clock.advance(2000);
    await expect.poll(haveEnded).toEqual([true, true, true]);
  });

  test('gives way to a newer one once there are too many', async () => {
    const { port } = await startServer();
    const oldest = await connectRtsp(port);
    for (let count = 1; count < MAX_STRANGERS; count++) {
      const socket = connect(port, '127.0.0.1').on('error', () => {});
      closeAfterTest({ close: () => socket.destroy() });
      await once(socket, 'connect');
    }
    expect(await (await connectRtsp(port)).ask('OPTIONS', '')).toMatchObject({ status: 200 });
    await until('the oldest to go', oldest.hasEnded);
  });
});
