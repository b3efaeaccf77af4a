import { expect, test } from 'vitest';
import { expectText } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { useGateway } from '../support/gateway.ts';
import { addPlayingSink, addSink, objectWith } from '../support/graph.ts';
import { plugInKeyboard } from '../support/midi.ts';
import { closeAfterTest } from '../support/processes.ts';
import { plugInMicrophone } from '../support/sound.ts';

const world = useGateway();
const open = useDashboard(world);

const inPatchbay = (page, name) => page.getByRole('region', { name: 'Patchbay' }).getByRole('link', { name });
const inspectorOf = (page) => page.getByRole('region', { name: 'Inspector' });
const centreOf = ({ x, y, width, height }) => ({ x: x + width / 2, y: y + height / 2 });

test('nodes appear live; a drag links, a selected link is removed, and the keyboard does both', async () => {
  const page = await open('graph');
  const [microphone, sink] = [await plugInMicrophone(world, [440, 0]), await addSink(world.gateway)];
  const links = async () => (await world.host.run('pw-link', '--links')).replace(/\s+/g, ' ');
  const [output, input] = [`${microphone.name}: capture_FL, output`, `${sink.name}: playback_FR, input`].map((name) =>
    inPatchbay(page, name),
  );
  await output.dragTo(input);
  await expect.poll(links).toContain(`${microphone.name}:capture_FL |-> ${sink.name}:playback_FR`);
  const cable = inPatchbay(page, new RegExp(`^Link from .* to ${sink.name}`));
  await cable.waitFor();
  expect((await output.boundingBox()).x).toBeLessThan((await input.boundingBox()).x);
  const middle = centreOf(await cable.boundingBox());
  await page.mouse.click(middle.x, middle.y);
  await inspectorOf(page)
    .getByRole('button', { name: /^Unlink/ })
    .dblclick();
  await expect.poll(links).toBe('');
  await output.dragTo(inPatchbay(page, `${sink.name}: playback_FL, input`));
  await expect.poll(() => cable.count()).toBe(1);

  await inPatchbay(page, new RegExp(`^${microphone.name} Audio`)).press('Enter');
  await page.getByLabel('Link to').selectOption(sink.name);
  await inspectorOf(page).getByRole('button', { name: 'Link', exact: true }).press('Enter');
  await expect.poll(() => cable.count()).toBe(2);
  const answer = page.waitForResponse('**/links');
  await inspectorOf(page).getByRole('button', { name: 'Link', exact: true }).press('Enter');
  expect((await answer).status()).toBe(409);
  await cable.first().press('Enter');
  await inspectorOf(page)
    .getByRole('heading', { name: /^Link \d/ })
    .waitFor();
  await page.keyboard.press('Delete');
  await expect.poll(() => cable.count()).toBe(1);
  expect(await page.getByRole('alert').count()).toBe(0);
  await inPatchbay(page, /^Pipeglass: /)
    .first()
    .waitFor({ state: 'detached' });

  const before = await input.boundingBox();
  const canvas = await page.getByRole('region', { name: 'Patchbay' }).boundingBox();
  await page.mouse.move(canvas.x + 10, canvas.y + 10);
  await page.mouse.down();
  await page.mouse.move(canvas.x + 60, canvas.y + 40);
  await page.mouse.up();
  await expect.poll(async () => Math.round((await input.boundingBox()).x - before.x)).toBe(50);
  await page.mouse.wheel(0, -200);
  await expect.poll(async () => (await input.boundingBox()).width).toBeGreaterThan(1.2 * before.width);
  await press(page, 'Fit');
  await expect.poll(() => input.boundingBox()).toEqual(before);
  await microphone.close();
  await output.waitFor({ state: 'detached' });
});

test('a drag lights only the ports that fit, and an error can be dismissed', async () => {
  const [camera, sink] = [await plugIn(world), await addSink(world.gateway), await plugInKeyboard(world)];
  const page = await open('graph');
  async function litDuringDragFrom(name) {
    await inPatchbay(page, name).hover();
    await page.mouse.down();
    await page.mouse.move(5, 5);
    await page.locator('.loose').waitFor({ state: 'attached' });
    const lit = await page.locator('.port[data-takes]').evaluateAll((ports) => ports.map(({ ariaLabel }) => ariaLabel));
    await page.mouse.up();
    return lit;
  }
  expect(await litDuringDragFrom(new RegExp(`^${camera.name}: .*output`))).toEqual([]);
  const [input, output] = [`${sink.name}: playback_FL, input`, `${sink.name}: monitor_FL, output`];
  expect(await litDuringDragFrom(input)).toEqual([output, output.replace('FL', 'FR')]);

  await page.route('**/links', (route) => route.abort());
  await inPatchbay(page, input).dragTo(inPatchbay(page, output));
  await press(page.getByRole('alert'), 'Dismiss');
  await page.getByRole('alert').waitFor({ state: 'detached' });
});

test('a tap on a port that is shorter than a frame leaves no drag behind', async () => {
  const sink = await addSink(world.gateway);
  const page = await open('graph');
  const litAfterEach = await inPatchbay(page, `${sink.name}: playback_FL, input`).evaluate(async (port) => {
    const isLit = [];
    for (const type of ['pointerdown', 'pointerup']) {
      port.dispatchEvent(new PointerEvent(type, { bubbles: true }));
      // Preact draws in a microtask.
      await Promise.resolve();
      isLit.push(document.querySelector('[data-takes]') !== null);
    }
    return isLit;
  });
  expect(litAfterEach).toEqual([true, false]);
});

test('a key acts on a selection as soon as that is drawn', async () => {
  const sink = await addSink(world.gateway);
  const page = await open('graph');
  const hash = await inPatchbay(page, `${sink.name}: playback_FL, input`).evaluate(async (port) => {
    port.click();
    await new Promise((resolve) => new MutationObserver(resolve).observe(port, { attributeFilter: ['aria-current'] }));
    port.dispatchEvent(new KeyboardEvent('keydown', { key: 'Escape', bubbles: true }));
    return location.hash;
  });
  expect(hash).toMatch(/graph$/);
});

test('the inspector shows properties and changes a parameter, beside the load', async () => {
  const sink = await addPlayingSink(world);
  const camera = await plugIn(world, { properties: { 'node.description': 'Front door' } });
  await world.gateway.socket(`/sources/${camera.id}/ws`);
  const page = await open(`graph/${sink.serial}`);
  const inspector = inspectorOf(page);
  await expectText(inspector.getByRole('row', { name: 'media.class' }), 'Audio/Sink');
  await expect.poll(() => page.getByRole('region', { name: 'Load' }).innerText()).toMatch(/[\d.]+%\s+\d+ µs\s+\d+/);
  const load = page.getByRole('region', { name: 'Load' });
  await expectText(load, 'Pipeglass: Front door');
  expect(await load.innerText()).not.toContain('pipeglass.capture');
  await review(page, 'graph');
  await inspector.getByText('Props', { exact: true }).click();
  await press(page, 'Edit');
  await page.getByLabel('Props as JSON').fill('{ "mute": true }');
  await press(page, 'Apply');
  await expectText(inspector.locator('pre'), '"mute": true');
  expect((await world.host.node(sink.name)).info.params.Props[0].mute).toBe(true);
});

test("a client's permissions hide a node from it; a token that only reads gets no way to write", async () => {
  const sink = await addSink(world.gateway);
  const monitor = closeAfterTest(world.host.spawn('stdbuf', '-oL', 'pw-mon'));
  const client = await objectWith(world.gateway, 'Client', 'application.name', 'pw-mon');
  const page = await open(`graph/${client.serial}`);
  await page.getByLabel('Hide from this client').selectOption(`Node: ${sink.name}`);
  await press(page, 'Hide');
  await expect.poll(() => monitor.stdout).toMatch(new RegExp(`removed:\\s+id: ${sink.id}\\b`));
  expect(await page.getByRole('group', { name: sink.name }).getByLabel('See').isChecked()).toBe(false);
  await review(page, 'permissions');

  const reader = await open(`graph/${sink.serial}`, world.gateway.as(await world.gateway.issue(['graph:read'])));
  await inspectorOf(reader).getByText('Props', { exact: true }).click();
  await inspectorOf(reader).locator('pre').waitFor();
  expect(await inspectorOf(reader).getByRole('button').count()).toBe(0);
});
