// The scopes `share` and `status`, and streams that move to another token.
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { change } from '../../support/edits.ts';
import { useGateway, useRestarts, WITH_RTSP } from '../../support/gateway.ts';
import { refusal } from '../../support/graph.ts';
import { until } from '../../support/processes.ts';
import { connectRtsp } from '../../support/rtsp-client.ts';
import { framesOf, plugInMicrophone } from '../../support/sound.ts';

const world = useGateway(WITH_RTSP);
const statusOf = async (client, path, init) => (await client.api(path, init)).status;

test('a link reaches no further and lasts no longer than its maker, and ends with it, also after a restart', async () => {
  const restart = useRestarts(world);
  let gateway = await restart();
  const [own, other] = [await plugIn({ ...world, gateway }), await plugIn({ ...world, gateway })];
  await change(gateway, own.id, { audio: (await plugInMicrophone({ ...world, gateway }, [440, 0])).id });
  const issued = await gateway.issue(['share', 'camera'], { sources: [own.id], expiresIn: 600, maxViewers: 2 });
  const maker = gateway.as(issued);
  const make = (json) => maker.api('/shares', { method: 'POST', json });
  expect([(await make({ source: other.id })).status, (await make({ source: own.id, sound: true })).status]).toEqual([
    404, 400,
  ]);
  const [link, spare] = [
    await maker.post('/shares', { source: own.id }),
    await maker.post('/shares', { source: own.id }),
  ];
  expect(link).toMatchObject({ scopes: ['camera'], sources: [own.id], expiresAt: issued.expiresAt, madeBy: issued.id });
  expect(await statusOf(gateway.as(link), '/shares', { method: 'POST', json: { source: own.id } })).toBe(403);

  const ofAdmin = await gateway.post('/shares', { source: own.id });
  expect((await maker.json('/shares')).shares.map(({ id }) => id).sort()).toEqual([link.id, spare.id].sort());
  for (const { id } of [ofAdmin, issued])
    expect(await statusOf(maker, `/shares/${id}`, { method: 'DELETE' })).toBe(404);

  gateway = await restart();
  await gateway.findSource(own.name);
  const watch = (token) => gateway.as(token).socket(`/sources/${own.id}/ws`);
  const [first, second] = [await watch(link), await watch(spare)];
  await expect(watch(link), "the maker's maxViewers").rejects.toThrow('429');
  await maker.remove(`/shares/${spare.id}`);
  expect(await second.ended).toBe('1008 the token was revoked');
  await gateway.remove(`/tokens/${issued.id}`);
  expect(await first.ended).toBe('1008 the token was revoked');
  gateway = await restart();
  expect([await statusOf(gateway.as(link), '/me'), await statusOf(gateway.as(ofAdmin), '/me')]).toEqual([401, 200]);
});

test('status lists its sources, with their events and metrics, and gives no media', async () => {
  const { gateway } = world;
  const [camera, hidden, microphone] = [
    await plugIn(world),
    await plugIn(world),
    await plugInMicrophone(world, [440, 0]),
  ];
  const issued = await gateway.issue(['status'], { sources: [camera.id, microphone.id] });
  const monitor = gateway.as(issued);
  const events = await monitor.socket('/events');
  expect((await monitor.sources()).map(({ id }) => id)).toEqual([camera.id, microphone.id]);
  const metrics = await monitor.metrics();
  expect(metrics).toMatch(/^pipeglass_build_info{version="\d+\.\d+\.\d+"} 1$/m);
  expect([metrics.includes(`online{source="${camera.id}",kind="camera"} 1`), metrics.includes(hidden.id)]).toEqual([
    true,
    false,
  ]);
  expect(await refusal(monitor, 'GET', `/sources/${camera.id}/snapshot.jpg`)).toMatch(/^403 .*the scope camera/);
  const rtsp = await connectRtsp(gateway.rtspPort, { token: issued.token });
  expect((await rtsp.play(camera.id))[0].status).toBe(404);
  expect(camera.starts).toBe(0);

  const viewer = gateway.as(await gateway.issue(['status', 'camera']));
  await change(gateway, camera.id, { audio: microphone.id });
  expect(await refusal(viewer, 'GET', `/sources/${camera.id}/stream.mp4?audio=${microphone.id}`)).toMatch(/^404 /);
  expect([(await viewer.source(camera.id)).audio, (await monitor.source(camera.id)).audio]).toEqual([
    null,
    microphone.id,
  ]);
  hidden.close();
  camera.close();
  await expect.poll(() => events.messages.at(-1).source).toMatchObject({ id: camera.id, online: false });
  expect(JSON.stringify(events.messages)).not.toContain(hidden.id);
});

test("a player's stream moves to a token that reaches it, and then ends with that one alone", async () => {
  const { gateway } = world;
  const [camera, microphone] = [await plugIn(world), await plugInMicrophone(world, [440, 0])];
  const [old, fresh, stranger] = await Promise.all(
    [['camera', 'microphone'], ['camera'], ['screen']].map((scopes) => gateway.issue(scopes)),
  );
  const [moved, left] = await Promise.all(
    ['a', 'b'].map((lease) => gateway.as(old).socket(`/sources/${camera.id}/ws?lease=${lease}`)),
  );
  const renew = async (to, from) =>
    (await gateway.as(to).post('/sessions/renew?lease=a', { replaces: from.token })).renewed;
  expect([await renew(stranger, old), await renew(fresh, stranger), await renew(fresh, old)]).toEqual([0, 0, 1]);

  await change(gateway, camera.id, { audio: microphone.id });
  await until("the old token's sound", () => framesOf(left, 'opus').length > 5);
  await gateway.remove(`/tokens/${old.id}`);
  expect(await left.ended).toBe('1008 the token was revoked');
  expect(await gateway.sessionsOf(camera.id)).toMatchObject([{ token: { id: fresh.id }, audio: null }]);
  expect(framesOf(moved, 'opus')).toEqual([]);
  await gateway.remove(`/tokens/${fresh.id}`);
  expect(await moved.ended).toBe('1008 the token was revoked');
});
