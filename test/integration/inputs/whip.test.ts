import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Ticker } from '../../../server/engine/demo/ticker.ts';
import { packetize } from '../../../server/rtp/packetizer.ts';
import { pixelAt, readCard } from '../../support/card.ts';
import { h264Card } from '../../support/coded.ts';
import { allowFaults } from '../../support/fault-watch.ts';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { createPeer } from '../../support/peer.ts';
import { createHost } from '../../support/pipewire.ts';
import { childrenOf, closeAfterTest, until } from '../../support/processes.ts';
import { expectCardIn, watchCamera } from '../../support/programs.ts';
import { H264_WITH_FEEDBACK, offerSdp } from '../../support/sdp.ts';
import { addSpeakers } from '../../support/sound.ts';

const world = useGateway(['--max-publishers', '2']);

const SIZE = { width: 320, height: 180 };

const CARD = h264Card({ frames: 300 });

const OFFER = offerSdp({ publishes: true });

const removeAfterTest = (gateway, name) =>
  closeAfterTest({ close: () => gateway.api(`/publish/${name}`, { method: 'DELETE' }) });

/** Sends `frames` at 30 fps, from the start again when asked for a keyframe. `tamper` may change or drop a packet. */
async function publish(gateway, name, { query } = {}) {
  const peer = await (
    await createPeer(gateway, name, { publishes: true, codecs: H264_WITH_FEEDBACK, query })
  ).connect();
  const sender = { peer, frames: CARD, next: 0, asked: [], tamper: (payload) => payload, repairs: true };
  const [sent, counts] = [new Map(), { sequence: 65_500, rtx: 0, timestamp: 0 }];
  function sendFrame() {
    for (const { feedback } of peer.rtcp.splice(0).filter((packet) => packet.feedback)) {
      sender.asked.push(feedback.lost ? 'nack' : 'keyframe');
      if (!feedback.lost) sender.next = 0;
      for (const lost of sender.repairs ? (feedback.lost ?? []) : []) {
        const [header, payload] = sent.get(lost);
        const rtx = { ...header, ssrc: 2, payloadType: 103, sequenceNumber: counts.rtx++ };
        peer.sendRtp(rtx, Buffer.concat([Buffer.of(lost >> 8, lost), payload]));
      }
    }
    const { data, bounds } = packetize('h264', { data: sender.frames[sender.next++ % sender.frames.length] });
    counts.timestamp += 3000;
    for (let at = 1; at < bounds.length; at++) {
      const [sequenceNumber, payload] = [counts.sequence++ & 0xffff, data.subarray(bounds[at - 1], bounds[at])];
      const header = {
        ssrc: 1,
        payloadType: 102,
        sequenceNumber,
        timestamp: counts.timestamp,
        marker: at === bounds.length - 1,
      };
      sent.set(sequenceNumber, [header, payload]);
      const tampered = sender.tamper(payload, sequenceNumber);
      if (tampered) peer.sendRtp(header, tampered);
    }
  }
  const ticker = new Ticker(30, sendFrame);
  ticker.setRunning(true);
  sender.close = () => ticker.setRunning(false);
  sender.resume = () => ticker.setRunning(true);
  sender.switchTo = (frames) => Object.assign(sender, { frames, next: 0 });
  removeAfterTest(gateway, name);
  closeAfterTest(sender);
  await gateway.findSource(`published-${name}`);
  return sender;
}

test('the camera keeps its size while the sender turns and shrinks, and its program outlives a reconnect', async () => {
  const { host, gateway } = world;
  const sender = await publish(gateway, 'phone');
  const watcher = watchCamera(host, 'published-phone', 'I420', SIZE);
  await expectCardIn(watcher);
  const { id } = await host.node('published-phone');

  sender.switchTo(h264Card({ width: 180, height: 320 }));
  const [left, width] = [110, 100];
  await expectCardIn(watcher, (image) => {
    const rows = Array.from({ length: 180 }, (_, y) =>
      image.data.subarray((y * 320 + left) * 3, (y * 320 + left + width) * 3),
    );
    return { ...image, width, data: Buffer.concat(rows) };
  });
  expect(pixelAt(await watcher.next(), 0.1, 0.25)).toEqual([0, 0, 0]);
  sender.switchTo(h264Card({ width: 160, height: 90 }));
  await expectCardIn(watcher);

  sender.close();
  await sender.peer.end();
  await until('black', async () => (await watcher.next()).data.every((value) => value === 0));
  expect(await gateway.publication('phone')).toMatchObject({ state: 'waiting', error: 'it ended its session' });
  const second = await publish(gateway, 'phone');
  await expectCardIn(watcher);

  // This one goes without a goodbye, and its picture is repeated meanwhile.
  second.close();
  await until('the name to be free', async () => (await gateway.publish('phone', OFFER)).status === 201);
  await watcher.next();
  expect((await host.node('published-phone')).id).toBe(id);
});

test('lost packets are asked for, and what stays lost or is damaged never shows', async () => {
  const { gateway } = world;
  // At half of the sender's rate, the camera could show the same two of the card's four states for ever.
  const sender = await publish(gateway, 'lossy', { query: '?size=636x360&fps=20' });
  expect((await gateway.source('published-lossy')).mode).toEqual({ format: 'I420', width: 640, height: 360, fps: 20 });
  async function expectWholeFrames() {
    const states = new Set();
    await until(
      'each state',
      async () => states.add(readCard(await gateway.snapshot('published-lossy')).frame).size >= 3,
    );
    expect(states).not.toContain(null);
  }
  await until('a picture', async () => readCard(await gateway.snapshot('published-lossy')).frame !== null);

  sender.asked.length = 0;
  sender.tamper = (payload, sequence) => sequence % 5 !== 0 && payload;
  await until('repairs', () => sender.asked.length >= 8);
  await expectWholeFrames();
  expect(new Set(sender.asked)).toEqual(new Set(['nack']));
  await until('the loss to show', async () => (await gateway.publication('lossy')).stats.loss > 0.1);

  const once = (change) => {
    sender.asked.length = 0;
    sender.tamper = (payload) => {
      if ((payload[0] & 0x1f) !== 1) return payload;
      sender.tamper = (each) => each;
      return change(payload);
    };
  };
  sender.repairs = false;
  for (const change of [
    () => undefined,
    (payload) => Buffer.concat([payload.subarray(0, 1), Buffer.alloc(200, 0x11)]),
    () => Buffer.of(24, 9, 9),
  ]) {
    once(change);
    await until('a request for a keyframe', () => sender.asked.includes('keyframe'));
    await expectWholeFrames();
  }
});

test('a picture past the limit ends the session', async () => {
  const { gateway } = world;
  const sender = await publish(gateway, 'huge');
  sender.switchTo(h264Card({ width: 7696, height: 16, frames: 1 }));
  await expect.poll(() => gateway.publication('huge')).toMatchObject({ state: 'waiting', size: SIZE });
  expect((await gateway.publication('huge')).error).toMatch(/its picture is 7696x16; the limit is 7680/);
});

test('a name belongs to its token, and ends with it', async () => {
  const { host, gateway } = world;
  const [ownToken, otherToken] = [await gateway.issue(['publish', 'camera']), await gateway.issue(['publish'])];
  const [own, other] = [gateway.as(ownToken), gateway.as(otherToken)];
  const [ownEvents, otherEvents] = [await own.socket('/events?topics=publication'), await other.socket('/events')];
  const sender = await publish(own, 'mine');
  const refusal = async (client, ...request) => (await client.publish(...request)).json();
  expect(await refusal(own, 'mine', OFFER)).toMatchObject({
    status: 409,
    detail: expect.stringContaining('mine is in use'),
  });
  await sender.peer.end();
  expect(await refusal(other, 'mine', OFFER)).toMatchObject({ status: 409 });
  expect((await other.api('/publish/mine', { method: 'DELETE' })).status).toBe(404);
  expect([await other.json('/publish'), otherEvents.messages.length]).toEqual([{ publications: [] }, 1]);
  expect(ownEvents.messages[1]).toMatchObject({ type: 'publication.added', publication: { name: 'mine' } });
  expect((await gateway.json('/audit')).entries).toContainEqual(expect.objectContaining({ what: 'published mine' }));

  for (const [name, offer, query, detail] of [
    ['a.b', OFFER, '', /name must match/],
    ['ok', offerSdp(), '', /sends neither video nor audio/],
    ['ok', offerSdp({ publishes: true, codecs: ['a=rtpmap:45 AV1/90000'] }), '', /lacks H264.*it has AV1/],
    ['ok', OFFER, '?size=9000x100', /the limit is 7680/],
  ]) {
    expect(await refusal(other, name, offer, query)).toMatchObject({
      status: 400,
      detail: expect.stringMatching(detail),
    });
  }
  removeAfterTest(gateway, 'second');
  expect((await other.publish('second', OFFER)).status).toBe(201);
  expect(await refusal(other, 'third', OFFER)).toMatchObject({
    status: 503,
    detail: expect.stringContaining('--max-publishers'),
  });

  await gateway.remove(`/tokens/${ownToken.id}`);
  expect(await gateway.publication('mine')).toBeUndefined();
  await until('the node to go', async () => !(await host.node('published-mine')));
});

test('the camera comes back after PipeWire restarts, and goes a while after its sender', async () => {
  allowFaults(/a publisher's node failed/);
  const host = await closeAfterTest(createHost()).start();
  const gateway = closeAfterTest(await startGateway(host.env, ['--pipewire', 'host']));
  const sender = await publish(gateway, 'kept');
  await host.stop();
  await until('the loss', async () => !(await gateway.isReady()));
  expect((await gateway.publish('other', OFFER)).status).toBe(503);
  await host.start();
  await gateway.findSource('published-kept');
  await expectCardIn(watchCamera(host, 'published-kept', 'I420', SIZE));
  await sender.peer.end();
  await until('the node to go', async () => !(await host.node('published-kept')));
  expect(await gateway.json('/publish')).toEqual({ publications: [] });
});

test('a DELETE to the Location as OBS reads it ends the session, with the usual checks', async () => {
  const { gateway } = world;
  const { peer } = await publish(gateway, 'obs');
  const url = `${gateway.origin}/${peer.response.headers.get('location')}`;
  const remove = async (token) =>
    (await fetch(url, { method: 'DELETE', headers: { authorization: `Bearer ${token}` } })).status;
  expect([await remove('wrong'), await remove((await gateway.issue(['camera'])).token)]).toEqual([401, 403]);
  expect(await remove(gateway.signInToken)).toBe(200);
  expect(await gateway.publication('obs')).toMatchObject({ state: 'waiting', error: 'it ended its session' });
});

test('a prefix from a proxy that is not trusted changes no Location', async () => {
  const headers = { 'content-type': 'application/sdp', 'x-forwarded-for': '192.0.2.9', 'x-forwarded-prefix': '/box' };
  const response = await world.gateway.api('/publish/prefixed/whip', { method: 'POST', body: OFFER, headers });
  removeAfterTest(world.gateway, 'prefixed');
  expect(response.headers.get('location')).toMatch(/^whip\/[\w-]{22}$/);
});

test('a sender that falls silent is asked for a picture, goes black, and shows again when it resumes', async () => {
  const { host, gateway } = world;
  const sender = await publish(gateway, 'silent');
  const watcher = watchCamera(host, 'published-silent', 'I420', SIZE);
  await expectCardIn(watcher);
  sender.close();
  await until('black', async () => (await watcher.next()).data.every((value) => value === 0), 6000);
  expect(sender.peer.rtcp.filter(({ type }) => type === 206)).not.toEqual([]);
  sender.resume();
  await expectCardIn(watcher);
});

test('each decoder is a confined process, whose death ends only its own publication', async () => {
  const { host, gateway } = world;
  const decoders = () => childrenOf(gateway.program.pid).map(({ pid }) => pid);
  await until('earlier decoders to end', () => decoders().length === 0);
  const doomed = await publish(gateway, 'doomed');
  await expectCardIn(watchCamera(host, 'published-doomed', 'I420', SIZE));
  const [pid] = decoders();
  await publish(gateway, 'spared');
  const filters = readdirSync(`/proc/${pid}/task`).map(
    (thread) => readFileSync(`/proc/${pid}/task/${thread}/status`, 'utf8').match(/Seccomp:\s+(\d)/)[1],
  );
  expect(new Set(filters)).toEqual(new Set(['2']));
  expect(readFileSync(`/proc/${pid}/environ`, 'utf8')).not.toMatch(/TOKEN|DBUS|XDG/);
  const opened = readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`));
  expect(opened.filter((name) => !/^(anon_inode|pipe):|^\/dev\/null$/.test(name))).toHaveLength(3);

  process.kill(pid, 'SIGSEGV');
  await expect.poll(() => gateway.publication('doomed')).toBe(undefined);
  expect((await (await doomed.peer.end()).json()).detail).toMatch(/its decoder died: SIG/);
  await expectCardIn(watchCamera(host, 'published-spared', 'I420', SIZE));
  await gateway.remove('/publish/spared');
  await until('the other decoder to end', () => decoders().length === 0);
});

test('the scope play reaches only its outputs, and makes no camera', async () => {
  const { gateway } = world;
  const [porch, bedroom] = [await addSpeakers(world), await addSpeakers(world)];
  const sound =
    'm=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=mid:1\r\na=sendonly\r\na=rtcp-mux\r\na=rtpmap:111 opus/48000/2\r\n';
  const both = OFFER.replace('BUNDLE 0', 'BUNDLE 0 1') + sound;
  const talker = gateway.as(await gateway.issue(['play'], { sources: [porch.id] }));
  const publisher = gateway.as(await gateway.issue(['publish']));
  async function outcome(client, query, offer = both) {
    const response = await client.publish('talk', offer, query);
    return `${response.status} ${await response.text()}`;
  }
  expect(await talker.json('/speakers')).toEqual({ speakers: [{ id: porch.id, name: porch.name, online: true }] });
  expect(await talker.sources()).toEqual([]);
  expect(await outcome(talker, '')).toMatch(/^403 .*the scope publish/);
  expect(await outcome(publisher, `?play=${porch.id}`)).toMatch(/^403 .*the scope play/);
  expect(await outcome(talker, `?play=${bedroom.id}`)).toMatch(/^404 .*there is no output/);
  expect(await outcome(talker, `?play=${porch.id}`, OFFER)).toMatch(/^400 .*sends no audio/);
  expect(await outcome(gateway, `?play=${porch.id}`, OFFER)).toMatch(/^400 .*nothing to play/);
  removeAfterTest(gateway, 'talk');
  const answer = await outcome(talker, `?play=${porch.id}`);
  expect(answer.match(/^(m=\w+|a=recvonly)/gm)).toEqual(['m=video', 'm=audio', 'a=recvonly']);
  const { entries } = await gateway.json('/audit?type=write');
  expect(entries[0]).toMatchObject({ what: 'played talk on it', source: porch.id });
});
