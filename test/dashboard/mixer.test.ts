// The inspector's volume and its editor, beside wpctl and what is heard.
import { expect, test } from 'vitest';
import { expectText } from '../support/browser.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { useGateway } from '../support/gateway.ts';
import { objectWith, startDevice } from '../support/graph.ts';
import { listen, plugInMicrophone } from '../support/sound.ts';
import { expectToHear, tone } from '../support/tones.ts';

const world = useGateway();
const open = useDashboard(world);

async function inspectMicrophone(options) {
  const microphone = await plugInMicrophone(world, [440, 0], options);
  const node = await objectWith(world.gateway, 'Node', 'node.name', microphone.name);
  const ear = await listen(world.gateway, microphone.id);
  const wpctl = (command, ...args) => world.host.run('wpctl', command, String(node.id), ...args);
  return { node, ear, wpctl, page: await open(`graph/${node.serial}`) };
}
const atLevel = (level) => [level ? [tone(440, level)] : [], []];

test("the slider has wpctl's scale, and it, the mute button and the meter follow wpctl", async () => {
  const { page, ear, wpctl } = await inspectMicrophone();
  const [slider, mute] = [page.getByRole('slider', { name: 'Volume' }), page.getByRole('button', { name: 'Mute' })];
  const level = () => page.getByLabel('Left level').evaluate(({ value }) => value);
  await expect.poll(level).toBe(-12);
  await slider.fill('80');
  await expect.poll(() => wpctl('get-volume')).toBe('Volume: 0.80\n');
  await expectToHear(ear, atLevel(0.25 * 0.8 ** 3));
  await review(page, 'mixer');
  await mute.click();
  await expect.poll(() => wpctl('get-volume')).toBe('Volume: 0.80 [MUTED]\n');
  await expect.poll(level).toBe(-60);

  await wpctl('set-mute', '0');
  await wpctl('set-volume', '0.5');
  await expect
    .poll(async () => [await slider.inputValue(), await mute.getAttribute('aria-pressed')])
    .toEqual(['50', 'false']);
  await expect.poll(level).toBe(-30);
});

test("a sound card's volume is that of its route, and keeps its balance", async () => {
  const card = await objectWith(
    world.gateway,
    'Device',
    'device.name',
    (await startDevice(world.host, 'sound-card')).name,
  );
  const route = `/registry/${card.serial}/params/Route`;
  await world.gateway.ok(route, { method: 'PUT', json: { index: 0, device: 4, props: { channelVolumes: [1, 0.5] } } });
  const { page } = await inspectMicrophone({ properties: { 'device.id': card.id, 'card.profile.device': 4 } });
  await page.getByRole('slider', { name: 'Volume' }).fill('50');
  await expect.poll(() => world.gateway.json(route)).toMatchObject([{ props: { channelVolumes: [0.125, 0.0625] } }]);
});

test('the editor sends only what was changed in it', async () => {
  const { page, ear, wpctl, node } = await inspectMicrophone();
  const editor = page.getByLabel('Props as JSON');
  async function apply(changes) {
    const [first, ...others] = JSON.parse(await editor.inputValue());
    await editor.fill(JSON.stringify([{ ...first, ...changes }, ...others]));
    await press(page, 'Apply');
  }
  await page.getByText('Props', { exact: true }).click();
  await press(page, 'Edit');
  await wpctl('set-mute', '1');
  await apply({ volume: 50 });
  await expectText(page.getByRole('alert'), 'would clip');
  await apply({ volume: 1, channelVolumes: [0.25, 0.25] });
  await expectText(page.locator('pre'), '0.25');
  await press(page, 'Edit');
  await apply({});
  await press(page, 'Edit');
  await expectToHear(ear, atLevel(0));
  await apply({ mute: false });
  await expectToHear(ear, atLevel(0.0625));
  await press(page, 'Edit');
  await editor.fill('{ "mute": true }');
  await press(page, 'Cancel');
  await expectText(page.locator('pre'), '"mute": false');

  const props = `/registry/${node.serial}/params/Props`;
  const [all] = await world.gateway.json(props);
  await world.gateway.ok(props, { method: 'PUT', json: { ...all, mute: true } });
  await expectToHear(ear, atLevel(0));
});
