// Who may change masks, or what lies under them.
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { change, GREEN_MASK, rectangle } from '../../support/edits.ts';
import { useGateway } from '../../support/gateway.ts';
import { objectWith, refusal, startDevice } from '../../support/graph.ts';
import { plugInMicrophone } from '../../support/sound.ts';

const world = useGateway();
const operator = async () =>
  world.gateway.as(await world.gateway.issue(['camera', 'control', 'graph:read', 'graph:write']));
const CROP = { x: 0, y: 0, width: 0.5, height: 0.5 };
const SQUARE = rectangle(0, 0, 1, 1);

test('bad input is a 400 that names the field, and changes nothing', async () => {
  const [{ id }, microphone] = [await plugIn(world), await plugInMicrophone(world, [440, 440])];
  const before = await change(world.gateway, id, { masks: GREEN_MASK });
  for (const [changes, detail] of [
    [{ masks: [SQUARE.slice(2)] }, 'masks/0 must NOT have fewer than 3 items'],
    [{ masks: [SQUARE, rectangle(0, 0, 1.01, 1)] }, 'masks/1/1/0 must be <= 1'],
    [{ masks: [rectangle(0, -0.1, 1, 1)] }, 'masks/0/0/1 must be >= 0'],
    [{ masks: [rectangle(Number.NaN, 0, 1, 1)] }, 'masks/0/0/0 must not be null'],
    [{ masks: [[...SQUARE, [0, 0, 0]]] }, 'masks/0/4 must NOT have more than 2 items'],
    [{ masks: SQUARE }, 'masks/0'],
    [{ masks: false }, 'masks'],
    [{ masks: Array(17).fill(SQUARE) }, 'masks must NOT have more than 16 items'],
    [{ masks: [Array(65).fill([0, 0])] }, 'masks/0 must NOT have more than 64 items'],
    [{ crop: { ...CROP, width: 0.005 } }, 'crop keeps 0x90 pixels of 320x180'],
    [{ crop: { ...CROP, y: 0.6 } }, 'crop: y and height add up to more than 1'],
    [{ crop: { x: 0, y: 0, w: 1, h: 1 } }, 'crop must have required property'],
    [{ rotate: 45 }, 'rotate must be equal to one of the allowed values: 90, 180, 270'],
    [{ flip: 'both' }, 'flip must be equal to one of the allowed values: horizontal, vertical'],
    [{ overlay: { text: 'x'.repeat(201) } }, 'overlay/text must NOT have more than 200'],
    [{ overlay: 'text' }, 'overlay must be object'],
    [{ maxFps: 0 }, 'maxFps must be >= 0.01'],
    [{ keepOn: 'yes' }, 'keepOn must be boolean'],
  ]) {
    const answer = await refusal(world.gateway, 'PATCH', `/sources/${id}`, { label: 'Changed', ...changes });
    expect([answer.slice(0, 3), answer]).toEqual(['400', expect.stringContaining(detail)]);
  }
  expect(await world.gateway.source(id)).toEqual(before);
  expect(await refusal(world.gateway, 'PATCH', `/sources/${microphone.id}`, { rotate: 90 })).toMatch(
    /^400 .*no rotate/,
  );
});

test.each([
  ['masks', { masks: GREEN_MASK }],
  ['a crop', { crop: CROP }],
])('with %s, only an admin may change them or move the scene', async (_, hiding) => {
  const [{ name }, client] = [
    await startDevice(world.host, 'webcam', 'zoom', Object.keys(hiding)[0]),
    await operator(),
  ];
  const { id, mode, nodeName } = await world.gateway.findSource(Object.keys(hiding)[0]);
  const { serial } = await objectWith(world.gateway, 'Node', 'node.name', nodeName);
  const [source, props] = [`/sources/${id}`, `/registry/${serial}/params/Props`];
  const MOVES = [
    ['PATCH', source, { mode }],
    ['PATCH', source, { mode: null }],
    ['PUT', props, { 'id-019a090d': 150 }],
    ['PUT', props, [{ brightness: 2 }, { 'id-019a090d': 150 }]],
    ['DELETE', `${source}/controls`],
    ['PATCH', `${source}/controls`, { 'zoom-absolute': 200 }],
  ];
  for (const move of MOVES) expect(await refusal(client, ...move), name).toMatch(/^20/);

  expect(await refusal(client, 'PATCH', source, hiding)).toMatch(/^403 changing (masks|crop) needs .* admin/);
  await change(world.gateway, id, hiding);
  const link = ['POST', '/links', { output: serial, input: serial }];
  for (const move of [...MOVES, link, ['PATCH', source, { masks: null }], ['PATCH', source, { crop: null }]]) {
    expect(await refusal(client, ...move)).toMatch(/^403 .* needs a token with the scope admin/);
  }
  for (const harmless of [
    ['PATCH', source, { rotate: 90, flip: 'vertical', overlay: { text: 'x' }, maxFps: 5, keepOn: false }],
    ['PATCH', `${source}/controls`, { brightness: 10 }],
    ['PUT', props, { brightness: 4 }],
  ]) {
    expect(await refusal(client, ...harmless)).toMatch(/^200/);
  }
  for (const move of MOVES) expect(await refusal(world.gateway, ...move)).toMatch(/^20/);
});

test('a masked camera shows nothing until the zoom that was kept has been set again', async () => {
  const { gateway } = world;
  const errors = await gateway.socket('/events?topics=source');
  async function replug(old, ...args) {
    await old?.close();
    if (old) await expect.poll(() => gateway.source('yard')).toMatchObject({ online: false });
    const webcam = await startDevice(world.host, 'webcam', ...args, 'yard');
    await gateway.findSource('yard');
    return webcam;
  }
  let webcam = await replug(undefined, 'zoom');
  await gateway.json('/sources/yard/controls', { method: 'PATCH', json: { 'zoom-absolute': 300 } });
  await change(gateway, 'yard', { masks: GREEN_MASK });

  webcam = await replug(webcam, 'zoom');
  await expect.poll(() => errors.messages.some(({ source }) => source?.error?.includes('zoom-absolute'))).toBe(true);
  await expect.poll(() => gateway.source('yard')).toMatchObject({ error: null });
  expect((await world.host.node('yard')).info.params.Props[0]['id-019a090d']).toBe(300);

  await replug(webcam);
  expect(await refusal(gateway, 'GET', '/sources/yard/snapshot.jpg')).toMatch(/^502 .*the kept zoom-absolute/);
  await gateway.remove('/sources/yard/controls');
  expect(await gateway.source('yard')).toMatchObject({ error: null });
});
