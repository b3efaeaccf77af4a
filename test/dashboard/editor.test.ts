// Masks, the crop, turning and flipping, on a source's page.
import { expect, test } from 'vitest';
import { expectText, nextFrame } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { PATCHES } from '../support/card.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { BLACK, change, errorAt, GREEN_MASK, greenIn, MASKED_CARD } from '../support/edits.ts';
import { useGateway } from '../support/gateway.ts';
import { until } from '../support/processes.ts';

const world = useGateway();
const open = useDashboard(world);

const rounded = (value) => JSON.parse(JSON.stringify(value, (_, each) => (each?.toFixed ? +each.toFixed(2) : each)));
const untilShown = (page, places) =>
  until('the edited picture', async () => errorAt(await nextFrame(page), places) <= 18);

async function edit(id, options) {
  const page = await open(`sources/${id}`, undefined, options);
  await press(page, 'Mask or crop');
  await nextFrame(page);
  return page;
}

async function placesOn(page, ...points) {
  await page.locator('.shapes').scrollIntoViewIfNeeded();
  const { x, y, width, height } = await page.locator('.shapes').boundingBox();
  return points.map(([across, down]) => ({ x: x + across * width, y: y + down * height }));
}

async function dragMouse(page, ...points) {
  const [from, to] = await placesOn(page, ...points);
  await page.mouse.move(from.x, from.y);
  await page.mouse.down();
  await page.mouse.move(to.x, to.y, { steps: 4 });
  await page.mouse.up();
}

async function dragFinger(page, ...points) {
  const [from, to] = await placesOn(page, ...points);
  const devTools = await page.context().newCDPSession(page);
  const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  for (const [type, ...touchPoints] of [['touchStart', from], ['touchMove', middle], ['touchMove', to], ['touchEnd']]) {
    await devTools.send('Input.dispatchTouchEvent', { type, touchPoints });
  }
}

async function save(page, id) {
  await press(page, 'Save');
  await page.locator('.shapes').waitFor({ state: 'detached' });
  const { masks, crop } = await world.gateway.source(id);
  return rounded({ masks, crop });
}

test.each([
  ['a mouse', dragMouse, {}],
  ['a finger', dragFinger, { hasTouch: true, isMobile: true, viewport: { width: 390, height: 844 } }],
])('%s draws, moves, reshapes and deletes masks, and the picture then has them', async (_, drag, options) => {
  const { id } = await plugIn(world);
  const page = await edit(id, options);
  await drag(page, [0.6, 0.6], [0.9, 0.9]);
  await press(page, 'Delete the mask');
  await drag(page, [0.45, 0.2], [0.7, 0.8]);
  await drag(page, [0.57, 0.4], [0.22, 0.1]);
  await drag(page, [0.35, 0.3], [0.4, 0.3]);
  expect((await world.gateway.source(id)).masks).toBeNull();
  const pentagon = [
    [0.1, 0],
    [0.35, 0],
    [0.4, 0.3],
    [0.35, 0.6],
    [0.1, 0.6],
  ];
  expect(await save(page, id)).toEqual({ masks: [pentagon], crop: null });
  await untilShown(page, MASKED_CARD.slice(1));
  expect(greenIn(await nextFrame(page))).toBe(0);
});

test('the keyboard alone places a mask and the crop, on a picture that is turned', async () => {
  const { id } = await plugIn(world);
  await change(world.gateway, id, { rotate: 90 });
  const page = await edit(id);
  const type = async (keys) => {
    for (const key of keys.split(' ')) await page.keyboard.press(key);
  };
  const activate = (name) => page.getByRole('button', { name, exact: true }).press('Enter');
  await activate('Add a mask');
  await type('Shift+ArrowUp ArrowRight Tab ArrowUp Tab Enter Delete');
  await activate('Crop');
  await activate('Add a crop');
  await type('Shift+ArrowUp Shift+ArrowUp Tab Tab Tab Shift+ArrowUp');
  const mask = [
    [0.29, 0.39],
    [0.5, 0.39],
    [0.5, 0.59],
    [0.3, 0.59],
  ];
  expect(await save(page, id)).toEqual({ masks: [mask], crop: { x: 0, y: 0.1, width: 0.7, height: 0.8 } });
});

test('a mask lands on what is under the pointer when the picture is cropped, flipped and turned', async () => {
  const { id } = await plugIn(world, { width: 640, height: 360 });
  await change(world.gateway, id, {
    crop: { x: 0, y: 0, width: 0.75, height: 0.8 },
    masks: [
      [
        [0.6, 0.1],
        [0.7, 0.3],
        [0.55, 0.4],
      ],
    ],
  });
  const page = await open(`sources/${id}`);
  await press(page, 'Turn');
  await expect.poll(() => world.gateway.source(id)).toMatchObject({ rotate: 90 });
  await untilShown(page, [[0.8, 0.1, PATCHES[0]]]);
  await press(page, 'Flip');
  await untilShown(page, [[0.2, 0.1, PATCHES[0]]]);

  await press(page, 'Mask or crop');
  await nextFrame(page);
  // The whole card now has its patches down its left half, with green second.
  await dragMouse(page, [0.55, 0.36], [-0.1, 0.15]);
  await review(page, 'editor');
  await save(page, id);
  await untilShown(page, [[0.2, 0.33, BLACK]]);
  expect(greenIn(await nextFrame(page))).toBe(0);

  await press(page, 'Mask or crop');
  await press(page, 'Crop');
  await page.keyboard.press('Delete');
  await press(page, 'Cancel');
  expect((await world.gateway.source(id)).crop).not.toBeNull();
});

test('text, a rate and keeping it on are set there, and a token without admin cannot mask', async () => {
  const { id } = await plugIn(world, { width: 640, height: 360 });
  const operator = world.gateway.as(await world.gateway.issue(['camera', 'control']));
  const page = await open(`sources/${id}`, operator);
  await page.getByLabel('Text in the picture').fill('<b>Porch</b> 前门 مدخل 🐦 {date} {time}');
  await page.getByLabel('Most pictures a second').selectOption('1');
  await page.getByLabel('Keep it on when nobody watches').click();
  await expectText(page.getByRole('main'), 'Kept on');
  await expect.poll(() => world.gateway.source(id)).toMatchObject({ maxFps: 1, overlay: { text: /Porch/ } });
  await untilShown(page, [[0.9, 0.25, PATCHES[5]]]);
  await review(page, 'picture-settings');
  expect(await page.getByRole('button', { name: 'Mask or crop' }).count()).toBe(0);
});

test('a camera in another port says why it shows nothing, and takes the masks over at a click', async () => {
  const inPort = (port) => plugIn(world, { name: `usb-${port}`, properties: { 'node.description': 'Porch camera' } });
  const first = await inPort(1);
  await change(world.gateway, first.id, { masks: GREEN_MASK });
  first.close();
  await expect.poll(() => world.gateway.source(first.id)).toMatchObject({ online: false });
  const page = await open(`sources/${(await inPort(2)).id}`);
  await expectText(page.getByRole('status'), 'may be a masked camera');
  await review(page, 'masked-twin');
  await press(page, 'Take its masks and crop over');
  expect(greenIn(await nextFrame(page))).toBe(0);
  await untilShown(page, MASKED_CARD);
});
