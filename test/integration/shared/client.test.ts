// The typed client, imported as a user of the package does.
import { ApiError, Pipeglass } from 'pipeglass';
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { readCard } from '../../support/card.ts';
import { ADMIN, useGateway } from '../../support/gateway.ts';
import { closeAfterTest, until } from '../../support/processes.ts';

const world = useGateway();
const clientWith = (token) => new Pipeglass({ url: world.gateway.origin, token });

test('it follows events, reads pixels, and throws the cause of a refusal', async () => {
  const admin = clientWith(ADMIN);
  const { id: tokenId, token } = await admin.tokens.create({ name: 'reader', scopes: ['camera'] });
  const [reader, events, closes] = [clientWith(token), [], []];
  closeAfterTest(
    reader.events({ topics: ['source'], onEvent: (event) => events.push(event), onClose: (code) => closes.push(code) }),
  );
  await until('the snapshot', () => events.length > 0);
  const { id } = await plugIn(world);
  await expect.poll(() => events[1]).toMatchObject({ type: 'source.added', source: { id } });
  expect(readCard({ ...(await reader.sources.frame(id)), channels: 3 }).colourError).toBeLessThanOrEqual(3);

  await expect(reader.sources.get('a/b?c')).rejects.toMatchObject({
    status: 404,
    message: expect.stringContaining('a/b?c'),
  });
  await expect(reader.tokens.list()).rejects.toThrow(ApiError);
  await admin.tokens.revoke(tokenId);
  await expect.poll(() => closes).toEqual([1008]);
  await expect(new Pipeglass({ url: 'http://127.0.0.1:1' }).sources.list()).rejects.toMatchObject({ status: 0 });
});

test('it reads and changes the graph', async () => {
  const { graph } = clientWith(ADMIN);
  const { serial } = await graph.createSink({ name: 'mix' });
  expect((await graph.get(serial)).props['node.name']).toBe('mix');
  expect((await graph.setParam(serial, 'Props', { mute: true }))[0].mute).toBe(true);
  await graph.setMetadata('default', 'a.key', { value: { a: 1 } });
  const entries = async () => (await graph.metadata()).find(({ name }) => name === 'default').entries;
  expect(await entries()).toContainEqual(expect.objectContaining({ key: 'a.key', value: { a: 1 } }));
  await graph.removeMetadata('default', 'a.key');
  await graph.command(serial, 'Suspend');
  await graph.destroy(serial);
  expect((await graph.objects({ type: 'Node' })).map((node) => node.serial)).not.toContain(serial);
});
