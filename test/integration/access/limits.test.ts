import { expect, test } from 'vitest';
import { MAX_SOCKETS } from '../../../server/access/socket-count.ts';
import { plugIn } from '../../support/camera.ts';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { refusal } from '../../support/graph.ts';
import { closeAfterTest, until, untilItWorks } from '../../support/processes.ts';
import { offerSdp } from '../../support/sdp.ts';

const world = useGateway();

test("a link's maxViewers counts its streams on every transport, and outlasts a restart", async () => {
  const { id } = await plugIn(world);
  const first = closeAfterTest(await startGateway(world.host.env));
  const link = await first.post('/shares', { source: id, maxViewers: 2 });
  await first.close();
  const gateway = closeAfterTest(await startGateway(world.host.env));
  const guest = gateway.as(link);
  expect(await guest.json('/me')).toMatchObject({ maxViewers: 2 });

  const offers = await Promise.all([1, 2, 3].map(() => guest.offer(id, offerSdp())));
  expect(offers.map(({ status }) => status).toSorted()).toEqual([201, 201, 429]);
  for (const route of ['stream.mjpeg', 'stream.mp4', 'hls/index.m3u8']) {
    expect(await refusal(guest, 'GET', `/sources/${id}/${route}`)).toMatch(/^429 .*maxViewers allows \(2\)/);
  }
  await expect(guest.socket(`/sources/${id}/ws`)).rejects.toThrow('429');
  await gateway.socket(`/sources/${id}/ws`);

  await gateway.remove(`/sessions/${(await gateway.sessionsOf(id))[0].id}`);
  const socket = await guest.socket(`/sources/${id}/ws`);
  await until('a frame', () => socket.messages.some(Buffer.isBuffer));
});

test("sockets on /events are bounded for each token and in all, and an admin's place stays free", async () => {
  const { gateway } = world;
  const newClient = async () => gateway.as(await gateway.issue(['camera']));
  const open = (client) => client.socket('/events');
  const fill = (client) => Promise.all(Array.from({ length: MAX_SOCKETS.each }, () => open(client)));
  const greedy = await newClient();
  const [one] = await fill(greedy);
  await expect(open(greedy)).rejects.toThrow('429');
  one.close();
  await untilItWorks('the place to be free', () => open(greedy));

  for (let count = MAX_SOCKETS.each; count < MAX_SOCKETS.all; count += MAX_SOCKETS.each) await fill(await newClient());
  await expect(open(await newClient())).rejects.toThrow('503');
  await open(gateway);
});
