// The SFU here is a second gateway's WHIP endpoint, which makes the relay the DTLS client. webrtc/janus.test.ts has Janus.

import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plugIn, startCamera } from '../../support/camera.ts';
import { startFront } from '../../support/front.ts';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { closeAfterTest, until } from '../../support/processes.ts';
import { expectCardIn } from '../../support/programs.ts';
import { listen, plugInWebcam } from '../../support/sound.ts';
import { expectToHear, LEFT_ONLY_TONE } from '../../support/tones.ts';

const world = useGateway();

const whipUrl = (name) => `${world.gateway.origin}/api/v1/publish/${name}/whip`;
const relayOf = (gateway, { id }) => gateway.json(`/relays/${id}`);
const expectRelay = (gateway, relay, fields) => expect.poll(() => relayOf(gateway, relay)).toMatchObject(fields);

async function addRelay(definition) {
  const relay = await world.gateway.post('/relays', definition);
  closeAfterTest({ close: () => world.gateway.api(`/relays/${relay.id}`, { method: 'DELETE' }) });
  return relay;
}

async function expectCard(id) {
  await world.gateway.findSource(id);
  await expectCardIn({ next: () => world.gateway.snapshot(id) });
}

test('a relay follows 307 with its token, pushes picture and sound, and says goodbye', async () => {
  const { gateway } = world;
  const { id } = await plugInWebcam(world);
  const { token } = await gateway.issue(['publish']);
  const front = await startFront(() => [307, { location: whipUrl('far') }]);
  const events = await gateway.socket('/events?topics=relay');
  const relay = await addRelay({ source: id, url: front.url, token });
  await expectRelay(gateway, relay, { state: 'live', error: null, hasToken: true, link: { rendition: 0 } });
  expect(front.requests).toMatchObject([{ method: 'POST', authorization: `Bearer ${token}` }]);
  await expectCard('published-far');
  const heard = await listen(gateway, 'published-far.sound');
  await expectToHear(heard, LEFT_ONLY_TONE);
  expect((await gateway.source(id)).viewers).toBe(1);
  await until('a round trip', async () => (await relayOf(gateway, relay)).link.roundTripMs !== null);

  await gateway.remove('/publish/far');
  await expectRelay(gateway, relay, { state: 'live', error: expect.stringContaining('it said goodbye') });

  const shown = [
    relay,
    await gateway.json('/relays'),
    await gateway.json('/audit'),
    events.messages,
    gateway.program.stderr,
  ];
  expect(JSON.stringify(shown)).not.toContain(token);
  await gateway.remove(`/relays/${relay.id}`);
  await expect.poll(() => gateway.publication('far')).toMatchObject({ state: 'waiting' });
  expect((await gateway.source(id)).viewers).toBe(0);
  expect(events.messages.map(({ type, relay }) => `${type} ${relay?.state}`).slice(1)).toEqual([
    'relay.added waiting',
    ...['connecting', 'live', 'retrying', 'connecting', 'live'].map((state) => `relay.changed ${state}`),
    'relay.removed live',
  ]);
});

test('what goes wrong is reported, and no camera runs meanwhile', async () => {
  const { gateway } = world;
  const camera = await plugIn(world);
  const answered =
    (change) =>
    async ({ method, body }) => {
      if (method !== 'POST') return [200];
      const answer = await (await gateway.publish(`odd${front++}`, body)).text();
      return [201, { location: 'whip/1' }, change(answer)];
    };
  let front = 0;
  const cases = [
    [({ authorization }) => [401, {}, `bad ${authorization}`], 'the SFU answered 401: bad Bearer [token]'],
    [({ url }) => [307, { location: url }], 'the SFU redirected more than 5 times'],
    [() => [307, { location: 'ftp://127.0.0.1/' }], 'where the token is not sent'],
    [() => [201, {}, '<html>'], "the SFU's answer does not start with v=0"],
    [() => [201, {}, 'x'.repeat(70_000)], 'longer than 65536 bytes'],
    [answered((sdp) => sdp.replaceAll('H264', 'AV1')), 'does not take the video'],
  ];
  await Promise.all(
    cases.map(async ([answer, error]) => {
      const { url } = await startFront(answer);
      const relay = await addRelay({ source: camera.id, url, token: 'secret' });
      await expectRelay(gateway, relay, { state: 'retrying', error: expect.stringContaining(error) });
      await gateway.remove(`/relays/${relay.id}`);
    }),
  );
  for (const { name } of (await gateway.json('/publish')).publications) await gateway.remove(`/publish/${name}`);
  const closed = await addRelay({ source: camera.id, url: 'http://127.0.0.1:2/whip' });
  await expectRelay(gateway, closed, { error: expect.stringMatching(/cannot reach 127.0.0.1:2: .*ECONNREFUSED/) });
  expect(camera.sent).toBe(0);

  for (const [changes, status, detail] of [
    [{ url: 'rtmp://127.0.0.1/live' }, 400, 'http:// or https://'],
    [{ url: 'http://me:secret@127.0.0.1/' }, 400, 'no user or password'],
    [{ token: 'Bearer secret' }, 400, 'without the word Bearer'],
    [{ source: 'nothing' }, 404, 'there is no source'],
    [{ audio: camera.id }, 400, 'has no sound'],
    [{}, 409, 'already pushes'],
  ]) {
    const response = await gateway.api('/relays', {
      method: 'POST',
      json: { source: camera.id, url: closed.url, ...changes },
    });
    expect(await response.json()).toMatchObject({ status, detail: expect.stringContaining(detail) });
  }
});

/** Passes a relay's requests on to the gateway's own WHIP endpoint. */
function startPassingFront(name, change = (answer) => answer) {
  return startFront(async ({ method, url, body }) => {
    if (method === 'DELETE') return [(await world.gateway.api(`/publish/${name}${url}`, { method })).status];
    const response = await world.gateway.publish(name, body);
    closeAfterTest({ close: () => world.gateway.api(`/publish/${name}`, { method: 'DELETE' }) });
    return [response.status, { location: response.headers.get('location') }, change(await response.text())];
  });
}

test('an SFU whose certificate is not that of its answer gets no media', async () => {
  const forged = (answer) => answer.replace(/sha-256 \S+/g, `sha-256 ${Array(32).fill('00').join(':')}`);
  const { url, requests } = await startPassingFront('forged', forged);
  const relay = await addRelay({ source: (await plugIn(world)).id, url });
  const error = expect.stringContaining("does not match its SDP's fingerprint");
  await expectRelay(world.gateway, relay, { state: 'retrying', error });
  expect(requests[1]).toMatchObject({ method: 'DELETE', url: expect.stringMatching(/^\/whip\/./) });
  expect((await world.gateway.publication('forged')).camera).toBeNull();
});

test('the offer is as WHIP wants it, and an SFU that knows H.264 only as Baseline gets that', async () => {
  const { url, requests } = await startFront(async ({ body }) => {
    const onlyBaseline = body?.replace(/a=(rtpmap|fmtp|rtcp-fb):10[23] .*\r\n/g, '').replace(' 102 103', '');
    const answer = await (await world.gateway.publish('baseline', onlyBaseline)).text();
    requests.at(-1).answer = answer;
    return [201, {}, answer];
  });
  closeAfterTest({ close: () => world.gateway.remove('/publish/baseline') });
  await addRelay({ source: (await plugInWebcam(world)).id, url });
  await expectCard('published-baseline');
  const [{ body, answer }] = requests;
  expect(body.match(/^a=rtcp-mux-only\r$/gm)).toHaveLength(2);
  expect(body.match(/profile-level-id=\w+/g)).toEqual(['profile-level-id=42e01f', 'profile-level-id=42001f']);
  expect(answer).toMatch(/m=video 9 \S+ 104 105\r\n.*a=rtpmap:104 H264/s);
});

test('relays from the API and the config file outlast kill -9, and wait for their source', async () => {
  const { host } = world;
  const [first, second] = [await world.gateway.issue(['publish']), await world.gateway.issue(['publish'])];
  const config = `${host.folder}/relays.yaml`;
  writeFileSync(config, `relays:\n  - source: late\n    url: ${whipUrl('configured')}\n    token: ${first.token}\n`);
  const start = async () => closeAfterTest(await startGateway(host.env, ['--pipewire', 'host', '--config', config]));
  const before = await start();
  const camera = await plugIn({ host, gateway: before });
  const stored = await before.post('/relays', {
    name: 'Stored',
    source: camera.id,
    url: whipUrl('stored'),
    token: second.token,
  });
  await expectRelay(before, stored, { state: 'live' });
  await before.program.close('SIGKILL');
  const folder = `${host.folder}/state/pipeglass/relays`;
  expect(readdirSync(folder).map((file) => statSync(`${folder}/${file}`).mode & 0o777)).toEqual([0o600]);

  const after = await start();
  await expectRelay(after, stored, { state: 'live', name: 'Stored', fromConfig: false });
  await expectCard('published-stored');
  const configured = { id: 'config-1' };
  expect(await relayOf(after, configured)).toMatchObject({
    state: 'waiting',
    error: 'there is no source "late"',
    fromConfig: true,
  });
  startCamera(host, { name: 'late' });
  await expectCard('published-configured');
  expect((await after.api('/relays/config-1', { method: 'DELETE' })).status).toBe(409);
  await after.remove(`/relays/${stored.id}`);
  expect(readdirSync(folder)).toEqual([]);
  await after.close();
  expect(await world.gateway.publication('configured')).toMatchObject({ state: 'waiting' });
});
