import { describe, expect, test } from 'vitest';
import { playsBy, playWhep, statsOf, useChromium } from '../support/browser.ts';
import { longestGap, median, noteFrames, shownSince } from '../support/clock-card.ts';
import { startGateway, useGateway } from '../support/gateway.ts';
import { startDevice } from '../support/graph.ts';
import { addFarMachine, losing } from '../support/network.ts';
import { closeAfterTest, until } from '../support/processes.ts';

const world = useGateway();
const newNearPage = useChromium();
const WIDTH = 640;

/** A small picture at 720p's bitrate loads the link as much, and the machine less. */
async function plugInCard({ gateway = world.gateway, bitrate = 2_500_000, grain = 24 } = {}) {
  const { id } = await gateway.findSource((await startDevice(world.host, 'clock-card', WIDTH, 360, 30, grain)).name);
  await gateway.json(`/sources/${id}`, { method: 'PATCH', json: { bitrate } });
  return id;
}

async function expectWholeFrames(page, count = 30) {
  const since = Date.now();
  await until(`${count} frames`, async () => (await shownSince(page, since)).length >= count);
  expect((await shownSince(page, since)).filter(({ age }) => age === null)).toEqual([]);
}

async function play(page, id, options) {
  const session = await playWhep(page, world.gateway, id, options);
  await page.evaluate(noteFrames);
  await expectWholeFrames(page);
  return Object.assign(page, { session });
}

const sessionsOf = async (id) => (await world.gateway.json('/sessions')).sessions.filter(({ source }) => source === id);
const inbound = async (page) => (await statsOf(page, 'inbound-rtp'))[0];

async function remoteCandidate(page) {
  const [{ selectedCandidatePairId }] = await statsOf(page, 'transport');
  const pair = (await statsOf(page, 'candidate-pair')).find(({ id }) => id === selectedCandidatePairId);
  return (await statsOf(page, 'remote-candidate')).find(({ id }) => id === pair.remoteCandidateId);
}

test('at 5% loss both ways, nine frames in ten are shown, at full size, with no long freeze', async () => {
  const [far, id] = [await addFarMachine(), await plugInCard()];
  const page = await play(await far.newPage(), id);
  expect(page.session.answer).toContain('rcvr-rtt'); // or each lost NACK stalls the picture for 100 ms
  await Promise.all([far.filter({ input: losing(5) }), far.filterOnArrival(losing(5))]);
  const [since, [before]] = [Date.now(), await sessionsOf(id)];
  const after = await until(
    '300 frames',
    async () => (await sessionsOf(id)).find(({ stats }) => stats.frames > before.stats.frames + 300),
    30_000,
  );

  const frames = await shownSince(page, since);
  expect(frames.length / (after.stats.frames - before.stats.frames)).toBeGreaterThanOrEqual(27 / 30);
  expect(longestGap(frames)).toBeLessThan(500);
  expect(frames.filter(({ age, width }) => age === null || width !== WIDTH)).toEqual([]);
  expect(Math.min(after.link.resent, (await inbound(page)).retransmittedPacketsReceived)).toBeGreaterThan(50);
});

test('it plays though the first of the two datagrams of a ClientHello is lost twice', async () => {
  const far = await addFarMachine();
  // A handshake record; a ClientHello; its first fragment.
  const startOfHello = 'meta l4proto udp @th,64,8 22 @th,168,8 1 @th,216,24 0';
  await far.filterOnArrival(`${startOfHello} numgen inc mod 1000 < 2 counter drop`);
  const page = await play(await far.newPage(), await plugInCard());
  expect(await remoteCandidate(page)).toMatchObject({ protocol: 'udp' });
  expect(await far.arrivalRules()).toContain('counter packets 2 ');
});

describe('on a link cut to 600 kbit/s', () => {
  /** Until the newest frames are of such a width, and live. */
  async function reaches(page, what, isRight, timeout) {
    const isSettled = async () => {
      const frames = await shownSince(page, Date.now() - 400);
      return frames.length >= 8 && frames.every(({ width, age }) => isRight(width) && age !== null && age < 400);
    };
    await until(what, isSettled, timeout);
  }

  test('a viewer gets a smaller picture and later the full one, while another notices nothing', async () => {
    const [far, id] = [await addFarMachine(), await plugInCard()];
    const [page, near] = [await play(await far.newPage(), id), await play(await newNearPage(), id)];
    const [since, { keyFramesDecoded }] = [Date.now(), await inbound(near)];
    await far.limit('600kbit');
    await reaches(page, 'a smaller picture', (width) => width < WIDTH, 5000);

    // Long enough for probes to fail, which must not cost it its picture.
    const limited = Date.now();
    await expectWholeFrames(page, 270);
    const frames = await shownSince(page, limited);
    expect([median(frames.map(({ width }) => width)), longestGap(frames) < 1000]).toEqual([256, true]);
    expect((await inbound(near)).keyFramesDecoded - keyFramesDecoded).toBeLessThanOrEqual(1);

    await far.unlimit();
    await reaches(page, 'the full picture', (width) => width === WIDTH, 20_000);
    expect(new Set((await shownSince(near, since)).map(({ width }) => width))).toEqual(new Set([WIDTH]));
    expect((await world.gateway.source(id)).viewers).toBe(2);
  });

  test('so does one that sends only receiver reports', async () => {
    const [far, id] = [await addFarMachine(), await plugInCard()];
    const withoutRtx = (connection) => {
      const codecs = RTCRtpReceiver.getCapabilities('video').codecs.filter(({ mimeType }) => mimeType === 'video/H264');
      connection.getTransceivers()[0].setCodecPreferences(codecs);
    };
    const page = await play(await far.newPage(), id, { prepare: withoutRtx });
    expect(page.session.answer).not.toMatch(/rtx|transport-cc/);
    await far.limit('600kbit');
    await reaches(page, 'a smaller picture', (width) => width < WIDTH, 10_000);
    await far.unlimit();
    await reaches(page, 'the full picture', (width) => width === WIDTH, 30_000);
  });
});

test('with UDP blocked it plays over TCP, on the same port', async () => {
  const far = await addFarMachine();
  await far.filter({ output: 'meta l4proto udp drop' });
  const page = await play(await far.newPage(), await plugInCard());
  expect(await remoteCandidate(page)).toMatchObject({ protocol: 'tcp', port: world.gateway.rtcPort });
});

test('IPv6 alone with an MTU of 1280 plays, repairs included, and nothing is fragmented', async () => {
  const [far, id] = [await addFarMachine({ mtu: 1280 }), await plugInCard()];
  await far.filter({ input: losing(2), output: 'meta nfproto ipv4 drop\nmeta l4proto tcp drop' });
  const page = await play(await far.newPage(), id);
  await until('a repair', async () => (await inbound(page)).retransmittedPacketsReceived > 0);
  expect(await remoteCandidate(page)).toMatchObject({ protocol: 'udp', address: expect.stringMatching(/^fd00:/) });
  expect(await far.there('cat /proc/net/snmp6')).toMatch(/Ip6ReasmReqds\s+0\n/);
});

test('sequence numbers wrap, with repairs going on', async () => {
  const [far, id] = [await addFarMachine(), await plugInCard({ bitrate: 40_000_000, grain: 64 })];
  const page = await play(await far.newPage(), id);
  await far.filter({ input: losing(1) });
  await until('a whole cycle', async () => (await inbound(page)).packetsReceived > 67_000, 50_000);
  const before = await inbound(page);
  await expectWholeFrames(page);
  expect((await inbound(page)).retransmittedPacketsReceived).toBeGreaterThan(before.retransmittedPacketsReceived);
});

test('an ICE restart moves the session to a path that works, with the keys that it has', async () => {
  const [far, id] = [await addFarMachine(), await plugInCard()];
  const page = await play(await far.newPage(), id);
  const { answer, headers } = page.session;
  await far.filter({ input: 'meta l4proto udp drop' });
  const offer = await page.evaluate(async () => {
    connection.restartIce();
    await connection.setLocalDescription();
    return connection.localDescription.sdp;
  });
  const response = await world.gateway.ok(`/sources/${id}/${headers.get('location')}`, {
    method: 'PATCH',
    headers: { 'content-type': 'application/trickle-ice-sdpfrag', 'if-match': '*' },
    body: offer.match(/^a=ice-(ufrag|pwd):.*\r\n/gm).join(''),
  });
  const fragment = await response.text();
  const sdp = answer.replace(/^a=ice-(ufrag|pwd):.*/gm, (_, name) => fragment.match(`a=ice-${name}:.*`)[0]);
  await page.evaluate((text) => connection.setRemoteDescription({ type: 'answer', sdp: text }), sdp);
  await expect.poll(() => remoteCandidate(page)).toMatchObject({ protocol: 'tcp' });
  await expectWholeFrames(page);
  expect(await sessionsOf(id)).toHaveLength(1);
});

test('a share link plays through coturn where nothing else gets through', async () => {
  const { host } = world;
  const far = await addFarMachine();
  const settings = `-n --no-cli --no-tls --no-dtls --listening-ip=${far.address} --relay-ip=${far.address} --realm=test
    --use-auth-secret --static-auth-secret=open-sesame --log-file=stdout --pidfile=${host.folder}/turn.pid --db=${host.folder}/turn.db`;
  closeAfterTest(host.spawn('turnserver', ...settings.split(/\s+/)));
  const args = ['--listen', `${far.address}:0`, '--ice-server', `turn:${far.address}?transport=udp`];
  const gateway = closeAfterTest(await startGateway({ ...host.env, PIPEGLASS_TURN_SECRET: 'open-sesame' }, args));
  await far.filter({ output: `udp dport 3478 accept\nmeta l4proto udp drop\ntcp dport ${gateway.rtcPort} drop` });

  const page = await far.newPage();
  await page.goto((await gateway.post('/shares', { source: await plugInCard({ gateway }) })).url);
  await playsBy(page);
  await page.evaluate(noteFrames);
  await expectWholeFrames(page);
});
