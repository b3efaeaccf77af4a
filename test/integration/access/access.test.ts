import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { addSink, refusal, uniqueName } from '../../support/graph.ts';
import { createPeer } from '../../support/peer.ts';
import { until } from '../../support/processes.ts';
import { offerSdp } from '../../support/sdp.ts';
import { addSpeakers, framesOf, playTones, plugInMicrophone, plugInWebcam } from '../../support/sound.ts';

const world = useGateway();
const holderOf = async (scopes, extra) => world.gateway.as(await world.gateway.issue(scopes, extra));
const onlineIds = async (client) => (await client.sources()).flatMap(({ id, online }) => (online ? id : []));

describe('a token', () => {
  test('for one kind of source reaches no other', async () => {
    const { gateway, host } = world;
    const speakers = await addSpeakers(world);
    playTones(host, [440, 440], { target: speakers.nodeName, properties: { 'node.name': 'player' } });
    const byKind = {
      camera: await plugIn(world),
      screen: await plugIn(world, { properties: { 'media.role': 'Screen' } }),
      microphone: await plugInMicrophone(world, [440, 440]),
      application: await gateway.findSource('player'),
      speakers,
    };
    for (const [kind, own] of Object.entries(byKind)) {
      const holder = await holderOf([kind]);
      expect(await onlineIds(holder)).toEqual([own.id]);
      await holder.socket(`/sources/${own.id}/ws`);
      for (const { id } of Object.values(byKind).filter((other) => other !== own)) {
        const asIfAbsent = (await refusal(holder, 'GET', '/sources/absent')).replace('absent', id);
        expect(await refusal(holder, 'GET', `/sources/${id}/stream.mp4?audio=${own.id}`)).toBe(asIfAbsent);
        await expect(holder.socket(`/sources/${id}/ws`)).rejects.toThrow('404');
      }
    }
  });

  test("for cameras gets no word or sound of a camera's microphone", async () => {
    const { gateway } = world;
    const holder = await holderOf(['camera', 'control', 'metrics']);
    const events = await holder.socket('/events');
    const camera = await plugInWebcam(world);
    const { audio } = await gateway.source(camera.id);
    const path = `/sources/${camera.id}`;

    const [silent, loud] = [await holder.socket(`${path}/ws`), await gateway.socket(`${path}/ws`)];
    await until('frames', () => framesOf(loud, 'opus').length > 5 && framesOf(silent, 'h264').length > 5);
    expect(framesOf(silent, 'opus')).toEqual([]);
    const hidden = `404 there is no source "${audio}"`;
    expect(await refusal(holder, 'GET', `${path}/stream.mp4?audio=${audio}`)).toBe(hidden);
    expect(await refusal(holder, 'PATCH', path, { audio })).toBe(hidden);
    expect((await holder.offer(camera.id, offerSdp(), `?audio=${audio}`)).status).toBe(404);

    await expect.poll(() => events.messages.at(-1).source?.encoder).toBeTruthy();
    await gateway.json(path, { method: 'PATCH', json: { audio: 'none' } });
    await gateway.json(path, { method: 'PATCH', json: { audio } });
    const changed = await holder.json(path, { method: 'PATCH', json: { label: 'Door' } });
    await expect.poll(() => events.messages.at(-1).source).toEqual(changed);
    const changes = events.messages
      .filter(({ source }) => source?.id === camera.id)
      .map(({ source }) => JSON.stringify(source));
    expect(new Set(changes).size, 'no event without a change').toBe(changes.length);
    const metrics = await (
      await fetch(`${gateway.origin}/metrics`, { headers: { authorization: `Bearer ${holder.signInToken}` } })
    ).text();
    expect(metrics).toContain(`pipeglass_source_viewers{source="${camera.id}",kind="camera"} 2`);
    expect(JSON.stringify([events.messages, await holder.sources(), changed, metrics])).not.toContain('microphone');
    expect(Object.keys(events.messages[0])).toEqual(['type', 'sources', 'camera']);
    await expect(holder.socket('/events?topics=registry')).rejects.toThrow('403');

    const both = await holderOf(['camera', 'microphone']);
    expect((await both.source(camera.id)).audio).toBe(audio);
  });

  test('for certain sources sees one of them come, and nothing else', async () => {
    const name = uniqueName('door');
    const holder = await holderOf(['camera', 'control'], { sources: [name] });
    const events = await holder.socket('/events');
    await plugIn(world);
    await plugIn(world, { name });
    await expect
      .poll(() => events.messages)
      .toMatchObject([{ sources: [] }, { type: 'source.added', source: { id: name } }]);
    expect((await holder.snapshot(name)).width).toBe(320);
    expect(await refusal(holder, 'POST', '/portal/camera')).toMatch(/^403 /);
  });

  test('for the graph cannot have PipeWire open files or load code', async () => {
    const { serial } = await addSink(world.gateway);
    const holder = await holderOf(['graph:read', 'graph:write']);
    const path = `/registry/${serial}/params/Props`;
    await holder.ok(path, { method: 'PUT', json: await holder.json(path) });
    for (const props of [
      { params: ['debug.wav-path', `${world.host.folder}/x.wav`] },
      { params: ['debug.wav-path', 'none'] },
      { device: 'hw:1' },
    ]) {
      expect(await refusal(holder, 'PUT', path, props)).toMatch(/^403 .* admin/);
    }
    expect(await refusal(holder, 'PUT', '/metadata/sm-objects/x', { value: 1 })).toMatch(/^403 .* admin/);
  });

  test.each([
    [{ scopes: [] }, 'fewer than 1'],
    [{ scopes: ['cameras'] }, 'camera, screen'],
    [{ scopes: ['camera'], sources: [] }, 'fewer than 1'],
    [{ scopes: ['camera'], source: ['door'] }, 'additional properties: source'],
    [{ scopes: ['camera'], expiresIn: 0 }, 'must be > 0'],
    [{ scopes: ['camera'], expiresIn: null }, 'must be > 0'],
    [{ scopes: ['admin'], sources: ['door'] }, 'cannot narrow the scope admin'],
    [{ scopes: ['camera', 'graph:read'], sources: ['door'] }, 'cannot narrow the scope graph:read'],
    [{ scopes: ['control'], sources: ['door'] }, 'add the scope of their kind'],
    [{ scopes: ['speakers', 'graph:write'] }, 'can link any sound into speakers'],
  ])('with %j is not made', async (wanted, detail) => {
    expect(await refusal(world.gateway, 'POST', '/tokens', { name: 'x', ...wanted })).toMatch(
      new RegExp(`^400 .*${detail}`),
    );
  });
});

/** One stream of every kind. Each has `ended`. */
async function watchByEveryRoute(holder, id) {
  const [socket, events] = [await holder.socket(`/sources/${id}/ws`), await holder.socket('/events')];
  const peer = await (await createPeer(holder, id)).connect();
  const bodies = await Promise.all(['mjpeg', 'mp4'].map((type) => holder.ok(`/sources/${id}/stream.${type}`)));
  // Read from the start: fetch cancels a body that nobody holds when it is garbage-collected.
  const endings = bodies.map((body) => body.arrayBuffer().catch(() => {}));
  const hasSaidGoodbye = () => peer.datagrams.at(-1).datagram[0] === 21;
  return {
    sockets: () => Promise.all([socket.ended, events.ended]),
    others: () => Promise.all([until('a DTLS alert', hasSaidGoodbye), ...endings]),
  };
}

describe('taking it back', () => {
  test("ends every stream of that token, and nobody else's", async () => {
    const { gateway } = world;
    const [{ id }, issued] = [await plugIn(world), await gateway.issue(['camera'])];
    const [streams, bystander] = [
      await watchByEveryRoute(gateway.as(issued), id),
      await gateway.socket(`/sources/${id}/ws`),
    ];
    await gateway.remove(`/tokens/${issued.id}`);
    expect((await gateway.source(id)).viewers, 'by the time it is acknowledged').toBe(1);
    expect(await streams.sockets()).toEqual(Array(2).fill('1008 the token was revoked'));
    await streams.others();
    expect(await refusal(gateway.as(issued), 'GET', '/sources')).toBe('401 the token was revoked');
    expect((await gateway.json('/tokens')).tokens.map((token) => token.id)).not.toContain(issued.id);
    bystander.messages.length = 0;
    await until("the bystander's next frame", () => bystander.messages.length > 0);
  });

  test('happens by itself at expiry', async () => {
    const { gateway } = world;
    const { id } = await plugIn(world);
    await gateway.socket(`/sources/${id}/ws`);
    const issued = await gateway.issue(['camera'], { expiresIn: 6 });
    const streams = await watchByEveryRoute(gateway.as(issued), id);
    expect(await streams.sockets()).toEqual(Array(2).fill('1008 the token has expired'));
    expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(issued.expiresAt));
    await streams.others();
    expect(await refusal(gateway.as(issued), 'GET', '/sources')).toBe('401 the token has expired');
  });

  test('catches requests that wait for a slow camera, or for their own body', async () => {
    const { gateway } = world;
    let isBlind = true;
    const camera = await plugIn(world, { tamper: ({ blocks }) => isBlind && blocks[0].chunk.fill(0) });
    const issued = await gateway.issue(['camera', 'control']);
    const [holder, path] = [gateway.as(issued), `/sources/${camera.id}`];
    const headers = {
      authorization: `Bearer ${issued.token}`,
      'content-type': 'application/json',
      expect: '100-continue',
    };
    const patch = request(`${gateway.origin}/api/v1${path}`, { method: 'PATCH', headers });
    await once(patch, 'continue');
    const waiting = ['snapshot.jpg', 'stream.mjpeg'].map((file) => refusal(holder, 'GET', `${path}/${file}`));
    const socket = holder.socket(`${path}/ws`).then(
      ({ ended, messages }) => ended.then(() => messages),
      () => [],
    );
    await until('the camera to start', () => camera.sent > 3);

    await gateway.remove(`/tokens/${issued.id}`);
    isBlind = false;
    expect(await Promise.all([...waiting, socket])).toEqual([...Array(2).fill('401 the token was revoked'), []]);
    expect((await once(patch.end('{"label":"late"}'), 'response'))[0].resume().statusCode).toBe(401);
  });
});

test('a share link has one source and an expiry', async () => {
  const { gateway } = world;
  const [camera, other] = [await plugInWebcam(world), await plugIn(world)];
  const { audio } = await gateway.source(camera.id);
  const link = await gateway.post('/shares', { source: camera.id });
  expect(link.url).toBe(`${gateway.origin}/watch.html#${link.token}`);
  expect(Date.parse(link.expiresAt) - Date.parse(link.createdAt)).toBe(86_400_000);
  expect(await gateway.as(link).sources()).toMatchObject([{ id: camera.id, audio: null }]);
  const loud = await gateway.post('/shares', { source: camera.id, sound: true, expiresIn: 60 });
  expect(await onlineIds(gateway.as(loud))).toEqual([camera.id, audio]);
  expect(await refusal(gateway, 'POST', '/shares', { source: other.id, sound: true })).toMatch(
    /^400 .* no paired sound/,
  );
  expect(await refusal(gateway, 'POST', '/shares', { source: 'absent' })).toMatch(/^404 /);
});

test('/sessions shows who is watching what, and disconnects one', async () => {
  const { gateway } = world;
  const [{ id }, issued] = [await plugIn(world), await gateway.issue(['camera'], { name: 'Kitchen tablet' })];
  const events = await gateway.socket('/events?topics=session');
  await watchByEveryRoute(gateway.as(issued), id);
  const sessions = async () => (await gateway.json('/sessions')).sessions.filter(({ source }) => source === id);
  const who = { token: { id: issued.id, name: 'Kitchen tablet' }, address: '127.0.0.1', audio: null };
  expect(await sessions()).toMatchObject(
    ['websocket', 'webrtc', 'http', 'http'].map((transport) => ({ transport, ...who })),
  );
  await until('statistics', async () => (await sessions()).every(({ stats }) => Math.min(...Object.values(stats)) > 0));

  for (const [index, session] of (await sessions()).entries()) {
    await gateway.remove(`/sessions/${session.id}`);
    expect([(await sessions()).length, (await gateway.source(id)).viewers]).toEqual([3 - index, 3 - index]);
  }
  const types = () => events.messages.filter(({ session }) => session?.source === id).map(({ type }) => type);
  await expect.poll(types).toEqual([...Array(4).fill('session.added'), ...Array(4).fill('session.removed')]);
});

test('the audit log has grants, views, writes, refusals and revocations', async () => {
  const { gateway } = world;
  const [camera, other] = [await plugIn(world), await plugIn(world)];
  const issued = await gateway.issue(['camera', 'control'], { name: 'Guest', sources: [camera.id] });
  const holder = gateway.as(issued);
  for (let count = 0; count < 3; count++) await holder.snapshot(camera.id);
  await holder.socket(`/sources/${camera.id}/ws`);
  await holder.ok(`/sources/${camera.id}`, { method: 'PATCH', json: { label: 'Door' } });
  await holder.api(`/sources/${other.id}/frame`);
  await holder.api('/tokens');
  await gateway.remove(`/tokens/${issued.id}`);

  const [admin, guest] = [{ id: 'sign-in' }, { id: issued.id, name: 'Guest' }];
  expect((await gateway.json('/audit?limit=7')).entries.reverse()).toMatchObject([
    { type: 'grant', token: admin, what: `made the token ${issued.id} (Guest) for camera, control on ${camera.id}` },
    { type: 'view', token: guest, source: camera.id, what: 'took a picture', count: 3, address: '127.0.0.1' },
    { type: 'view', token: guest, source: camera.id, what: 'played it over websocket' },
    { type: 'write', token: guest, what: `PATCH /api/v1/sources/${camera.id}` },
    { type: 'refusal', token: guest, source: other.id, what: 'GET /api/v1/sources/:id/frame: not its source' },
    { type: 'refusal', token: guest, what: 'GET /api/v1/tokens: this needs a token with the scope admin' },
    { type: 'revocation', token: admin, what: `revoked the token ${issued.id} (Guest)` },
  ]);
});
