import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { createConnection } from 'node:net';
import { describe, expect, test } from 'vitest';
import { parseMessage } from 'werift';
import { nack } from '../../../server/rtp/rtcp-writer.ts';
import { plugIn } from '../../support/camera.ts';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { refusal } from '../../support/graph.ts';
import { createPeer, stunCheck } from '../../support/peer.ts';
import { closeAfterTest, until } from '../../support/processes.ts';
import { H264_WITH_FEEDBACK, offerSdp } from '../../support/sdp.ts';

const world = useGateway();
const startWith = async (env, ...args) => closeAfterTest(await startGateway({ ...world.host.env, ...env }, args));

test('PATCH trickles and restarts ICE, under the ETag', async () => {
  const { id } = await plugIn(world);
  const peer = await (await createPeer(world.gateway, id)).connect();
  const etag = peer.response.headers.get('etag');
  const patch = (ifMatch, body, type = 'application/trickle-ice-sdpfrag') =>
    world.gateway.api(`/sources/${id}/${peer.response.headers.get('location')}`, {
      method: 'PATCH',
      headers: { 'content-type': type, ...(ifMatch && { 'if-match': ifMatch }) },
      body,
    });
  const fragment = (ufrag) => `a=ice-ufrag:${ufrag}\r\na=ice-pwd:x\r\na=candidate:1 1 udp 1 192.0.2.9 9 typ host\r\n`;
  for (const [status, ...args] of [
    [204, etag, fragment('peer')],
    [204, etag, 'a=end-of-candidates\r\n'],
    [428, undefined, fragment('peer')],
    [412, '"other"', fragment('peer')],
    [415, etag, fragment('peer'), 'application/sdp'],
    [400, etag, 'hello'],
    [400, '*', 'a=ice-ufrag:half\r\n'],
  ]) {
    expect((await patch(...args)).status, String(args)).toBe(status);
  }

  for (const [index, star] of ['*', '"*"'].entries()) {
    const response = await patch(star, fragment(`again${index}`));
    const text = await response.text();
    expect([response.status, text]).toEqual([200, expect.stringMatching(/a=ice-lite.*a=mid:0.*a=candidate/s)]);
    expect(response.headers.get('etag')).not.toBe(etag);
    Object.assign(peer, {
      username: `${text.match(/ufrag:(\S+)/)[1]}:again${index}`,
      password: text.match(/pwd:(\S+)/)[1],
    });
    await peer.check();
    expect((await patch(etag, fragment('peer'))).status).toBe(412);
  }
  const before = peer.rtp.length;
  await until('media to go on', () => peer.rtp.length > before);
});

test('OPTIONS needs no token, and says what to post', async () => {
  const { status, headers } = await world.gateway.api('/sources/any/whep', { method: 'OPTIONS', token: null });
  expect([status, headers.get('accept-post'), headers.get('link')]).toEqual([204, 'application/sdp', null]);
});

test('the address that the viewer asked for is a candidate, as it must be behind Docker', async () => {
  const { id } = await plugIn(world);
  for (const [host, address] of [
    ['203.0.113.7:8420', '203.0.113.7'],
    ['[2001:db8::7]', '2001:db8::7'],
    ['a b', '127.0.0.1'],
  ]) {
    const headers = { host, authorization: `Bearer ${world.gateway.signInToken}`, 'content-type': 'application/sdp' };
    const [response] = await once(
      request(`${world.gateway.origin}/api/v1/sources/${id}/whep`, { method: 'POST', headers }).end(offerSdp()),
      'response',
    );
    expect(String(await response.toArray()).match(/a=candidate:1 1 udp \d+ (\S+)/)[1]).toBe(address);
  }
});

describe('STUN and TURN servers', () => {
  const linksOf = async (gateway) => {
    const { id } = await plugIn({ ...world, gateway });
    const responses = [await gateway.offer(id, offerSdp()), await gateway.ok(`/sources/${id}/whep`)];
    const [posted, got] = responses.map(({ headers }) => headers.get('link'));
    expect(got).toBe(posted);
    return posted;
  };

  test('are named only when configured', async () => {
    expect(await linksOf(world.gateway)).toBeNull();
    const servers = ['--ice-server', 'stun:stun.example,turns:turn.example:443?transport=tcp', '--turn-username', 'me'];
    expect(await linksOf(await startWith({ PIPEGLASS_TURN_PASSWORD: 'a"b' }, ...servers))).toBe(
      '<stun:stun.example>; rel="ice-server", <turns:turn.example:443?transport=tcp>; rel="ice-server"; username="me"; credential="a\\"b"; credential-type="password"',
    );
  });

  test('get time-limited credentials that end with the token', async () => {
    const gateway = await startWith({ PIPEGLASS_TURN_SECRET: 'secret' }, '--ice-server', 'turn:turn.example');
    const issued = await gateway.issue(['camera'], { expiresIn: 600 });
    const username = `${Math.ceil(Date.parse(issued.expiresAt) / 1000)}:${issued.id}`;
    const credential = createHmac('sha1', 'secret').update(username).digest('base64');
    expect(await linksOf(gateway.as(issued))).toContain(`username="${username}"; credential="${credential}"`);
  });
});

test('past --max-viewers, by any route, the answer is 503 until one leaves', async () => {
  const gateway = await startWith({}, '--max-viewers', '3');
  const { id } = await plugIn({ ...world, gateway });
  const socket = await gateway.socket(`/sources/${id}/ws`);
  const offers = await Promise.all([1, 2, 3, 4].map(() => gateway.offer(id, offerSdp())));
  expect(offers.map(({ status }) => status).sort()).toEqual([201, 201, 503, 503]);
  expect(offers.find(({ ok }) => !ok).headers.get('retry-after')).toBe('2');
  expect(await refusal(gateway, 'GET', `/sources/${id}/stream.mp4`)).toMatch(/^503 .*--max-viewers/);
  await expect(gateway.socket(`/sources/${id}/ws`)).rejects.toThrow('503');
  await gateway.snapshot(id);
  socket.terminate();
  await expect.poll(async () => (await gateway.offer(id, offerSdp())).status).toBe(201);
});

test.each([
  [
    'as RTX',
    H264_WITH_FEEDBACK,
    ({ header, payload }) => header.payloadType === 103 && [payload.readUInt16BE(0), payload.subarray(2)],
  ],
  ['as it was, where there is no RTX', undefined, ({ header, payload }) => [header.sequenceNumber, payload]],
])('a NACK brings the packet again %s', async (_, codecs, read) => {
  const peer = await (await createPeer(world.gateway, (await plugIn(world)).id, { codecs })).connect();
  const [index, { header, payload }] = [peer.rtp.length, peer.rtp.at(-1)];
  peer.sendRtcp(nack(peer.ssrc, [header.sequenceNumber]));
  await expect.poll(() => peer.rtp.slice(index).map(read)).toContainEqual([header.sequenceNumber, payload]);
});

test('on the TCP port, junk and idlers are dropped, and a check in pieces is answered', async () => {
  const peer = await createPeer(world.gateway, (await plugIn(world)).id);
  const connect = () => {
    const socket = createConnection({ port: world.gateway.rtcPort, host: '127.0.0.1', noDelay: true }).on(
      'error',
      () => {},
    );
    closeAfterTest({ close: () => socket.destroy() });
    return Object.assign(socket, { ended: new Promise((resolve) => socket.on('close', resolve)) });
  };
  for (const junk of ['GET / HTTP/1.1\r\n\r\n', Buffer.alloc(4000)]) {
    const socket = connect().resume();
    socket.write(junk);
    await socket.ended;
  }
  const idlers = Array.from({ length: 200 }, () => connect().resume());
  await Promise.race(idlers.map(({ ended }) => ended));

  const [socket, check] = [connect(), stunCheck(peer.username, peer.password).bytes];
  for (const byte of [0, check.length, ...check]) await new Promise((done) => socket.write(Buffer.of(byte), done));
  const [reply] = await once(socket, 'data');
  expect(parseMessage(reply.subarray(2), Buffer.from(peer.password)).getAttributeValue('XOR-MAPPED-ADDRESS')).toEqual([
    '127.0.0.1',
    socket.localPort,
  ]);
  await Promise.all(idlers.map(({ ended }) => ended));
  expect(socket.closed).toBe(false);
  await peer.end();
  await socket.resume().ended;
});
