import { expect, test } from 'vitest';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { startDevice } from '../../support/graph.ts';
import { listen, plugInMicrophone } from '../../support/sound.ts';
import { expectToHear, tone } from '../../support/tones.ts';

const world = useGateway();
const change = (id, json) => world.gateway.json(`/sources/${id}/controls`, { method: 'PATCH', json });
const keptOf = async (id) =>
  (await world.gateway.json(`/sources/${id}/controls`)).controls.filter(({ kept }) => kept).map(({ name }) => name);

/** It comes with its defaults, and takes a temperature only while its white balance is not automatic. */
async function plugInWebcam(name) {
  const webcam = await startDevice(world.host, 'webcam', name);
  const { id } = await world.gateway.findSource(name);
  async function values() {
    const [props] = (await world.host.node(name)).info.params.Props;
    return [props.brightness, props['id-0198090c'], props['id-0198091a']];
  }
  async function unplug() {
    await webcam.close();
    await expect.poll(() => world.gateway.source(id)).toMatchObject({ online: false });
  }
  return { id, values, unplug };
}

test("a camera's controls are set again after a replug and a restart, automatic modes first", async () => {
  let webcam = await plugInWebcam('porch');
  await change(webcam.id, { 'white-balance-temperature': 3000, brightness: 10, 'white-balance-automatic': false });
  expect(await webcam.values()).toEqual([10, false, 3000]);
  await webcam.unplug();
  webcam = await plugInWebcam('porch');
  await expect.poll(webcam.values).toEqual([10, false, 3000]);

  await webcam.unplug();
  await world.gateway.program.close('SIGKILL');
  world.gateway = await startGateway(world.env, ['--pipewire', 'host']);
  webcam = await plugInWebcam('porch');
  await expect.poll(webcam.values).toEqual([10, false, 3000]);
});

test('one control or all can be reset, and are then no longer kept', async () => {
  const { id, values } = await plugInWebcam('garage');
  await change(id, { 'white-balance-temperature': 3000, brightness: 10, 'white-balance-automatic': false });
  await change(id, { brightness: null });
  expect([await values(), await keptOf(id)]).toEqual([
    [0, false, 3000],
    ['white-balance-automatic', 'white-balance-temperature'],
  ]);
  await world.gateway.remove(`/sources/${id}/controls`);
  expect([await values(), await keptOf(id)]).toEqual([[0, true, 4600], []]);
});

test("a microphone's volume outlasts a replug", async () => {
  const options = { name: 'lectern', properties: { 'state.restore-props': false } };
  const microphone = await plugInMicrophone(world, [440, 440], options);
  const ear = await listen(world.gateway, microphone.id);
  const expectVolumes = (volumes) =>
    expectToHear(
      ear,
      volumes.map((volume) => (volume ? [tone(440, 0.25 * volume, 0.0125)] : [])),
    );
  await expectVolumes([1, 1]);
  await change(microphone.id, { channelVolumes: [0.5, 0.2] });
  await microphone.close();
  await expectVolumes([0, 0]);
  await plugInMicrophone(world, [440, 440], options);
  await expectVolumes([0.5, 0.2]);
  await world.gateway.remove(`/sources/${microphone.id}/controls`);
  await expectVolumes([1, 1]);
});
