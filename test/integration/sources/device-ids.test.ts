// Ids of equal USB devices, and the state folder that release 0.1.0 wrote.

import { cpSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { startGateway } from '../../support/gateway.ts';
import { refusal } from '../../support/graph.ts';
import { createHost } from '../../support/pipewire.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { listen } from '../../support/sound.ts';
import { expectToHear } from '../../support/tones.ts';
import { plugInUsbMicrophone } from '../../support/usb.ts';

const FIXTURE = 'test/fixtures/state-0.1.0';
const SECRETS = JSON.parse(readFileSync(`${FIXTURE}/secrets.json`));
/** What that release called the first microphone of this model to arrive. */
const FORMER_ID = 'mic-microphone-197a7b';
const HALL = { port: 1, hertz: 440 };
const BEDROOM = { port: 2, hertz: 700 };

async function setUp({ withFixture }) {
  const host = closeAfterTest(createHost());
  await host.start();
  const env = { ...host.env, PIPEGLASS_STATE_DIR: `${host.folder}/own` };
  if (withFixture) cpSync(`${FIXTURE}/folder`, env.PIPEGLASS_STATE_DIR, { recursive: true });
  let admin = withFixture ? { token: SECRETS.admin } : undefined;
  const world = {
    host,
    async restart() {
      await world.gateway?.close();
      const gateway = closeAfterTest(await startGateway(env, ['--pipewire', 'host']));
      admin ??= { token: gateway.signInToken };
      world.gateway = gateway.as(admin);
    },
  };
  await world.restart();
  return world;
}

const expectPitch = async (gateway, id, { hertz }) => expectToHear(await listen(gateway, id), [[hertz], [hertz]]);

test('equal microphones keep their ids when they come in the other order, and after a restart', async () => {
  const world = await setUp({ withFixture: false });
  const before = [
    await plugInUsbMicrophone(world, HALL),
    await plugInUsbMicrophone(world, { ...BEDROOM, isSecond: true }),
  ];
  const token = await world.gateway.issue(['microphone'], { sources: [before[0].id] });
  for (const microphone of before) await microphone.close();
  await world.restart();
  const after = [
    await plugInUsbMicrophone(world, BEDROOM),
    await plugInUsbMicrophone(world, { ...HALL, isSecond: true }),
  ];
  expect(after.map(({ id }) => id)).toEqual([before[1].id, before[0].id]);
  await expectPitch(world.gateway.as(token), before[0].id, HALL);
  expect(await refusal(world.gateway, 'GET', `/sources/${FORMER_ID}`)).toMatch(/^404 /);
});

test('a former id in a URL reaches the one microphone that it can mean', async () => {
  const world = await setUp({ withFixture: false });
  const { id } = await plugInUsbMicrophone(world, HALL);
  expect((await world.gateway.source(FORMER_ID)).id).toBe(id);
  await expectPitch(world.gateway, FORMER_ID, HALL);
});

test("0.1.0's state folder opens whole, and its ids keep their meaning", async () => {
  const world = await setUp({ withFixture: true });
  await plugInUsbMicrophone(world, HALL);
  await plugIn(world, { name: 'door', modes: [{}, { format: 'RGB', width: 160, height: 90, fps: 15 }] });
  for (let run = 0; run < 2; run++) {
    const { gateway } = world;
    await expect
      .poll(() => gateway.as({ token: SECRETS.link }).sources())
      .toMatchObject([
        { id: 'door', name: 'Front door', bitrate: 300_000, audio: FORMER_ID, mode: { format: 'RGB', width: 160 } },
        { id: FORMER_ID, name: 'Hall', bitrate: 64_000 },
      ]);
    await expectPitch(gateway.as({ token: SECRETS.hall }), FORMER_ID, HALL);
    expect((await gateway.as({ token: SECRETS.tool }).json('/me')).scopes).toContain('graph:write');
    expect((await gateway.json('/relays')).relays).toMatchObject([
      { name: 'to the SFU', source: 'door', audio: FORMER_ID },
    ]);
    expect((await gateway.json('/screencasts')).screencasts).toMatchObject([{ remembered: true }]);
    expect((await gateway.json('/audit?type=grant')).entries.length).toBeGreaterThanOrEqual(3);
    // This rewrites the file in the new version.
    await gateway.json('/sources/door', { method: 'PATCH', json: { colour: { range: 'full' } } });
    if (run === 0) await world.restart();
  }
});

test("a stored former id never reaches its microphone's twin", async () => {
  const world = await setUp({ withFixture: true });
  const token = { token: SECRETS.hall };
  await (await plugInUsbMicrophone(world, HALL)).close();
  await plugInUsbMicrophone(world, BEDROOM);
  expect(await world.gateway.as(token).sources()).toMatchObject([{ id: FORMER_ID, online: false }]);
  await plugInUsbMicrophone(world, { ...HALL, isSecond: true });
  expect(await world.gateway.as(token).sources()).toMatchObject([{ online: false, formats: [], channelCount: 0 }]);
});
