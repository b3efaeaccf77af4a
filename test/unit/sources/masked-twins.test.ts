import { expect, test } from 'vitest';
import { Catalogue } from '../../../server/sources/catalogue.ts';
import { identify } from '../../../server/sources/identity.ts';
import { MaskedTwins } from '../../../server/sources/masked-twins.ts';
import { Preferences } from '../../../server/sources/preferences.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

const MODES = [{ format: 'YUY2', width: 64, height: 48, rate: { num: 30, denom: 1 } }];
const CROP = { x: 0, y: 0, width: 0.5, height: 1 };
const WEBCAM = { 'device.product.name': 'Webcam', 'device.vendor.id': '0x046d', 'device.product.id': '0x0825' };

function startBox(folder = closeAfterTest(temporaryFolder()).path) {
  const preferences = new Preferences(folder);
  const ids = { listedId: ({ id }) => id, currentId: (id) => id };
  const catalogue = new Catalogue(preferences, ids, new MaskedTwins(preferences, console));
  return {
    catalogue,
    /** Without `device`, it comes through the Camera portal, which shows only a node's own properties. */
    plugIn(port, device = WEBCAM, ofNode = {}) {
      const node = {
        'media.class': 'Video/Source',
        'media.role': 'Camera',
        'node.name': `v4l2_input.usb-0_${port}_1.0`,
      };
      const identity = identify(
        { ...node, ...ofNode },
        device ? { ...device, 'device.bus-path': `usb-0:${port}:1.0` } : undefined,
      );
      catalogue.found({ key: `${port}`, identity, modes: MODES, channels: [] });
      return identity.id;
    },
    unplug: (port) => catalogue.lost(`${port}`),
    isShown: (id) => catalogue.find(id).error === null && catalogue.target(id) !== undefined,
    /** Waits for what is being written. */
    restart: () => preferences.forget(() => false).then(() => startBox(folder)),
  };
}

async function withCameraAway(device = WEBCAM) {
  const box = startBox();
  const id = box.plugIn(1, device);
  await box.catalogue.configure(id, { crop: CROP });
  box.unplug(1);
  return { box, id };
}

test('a camera in another port shows nothing, also after a restart, until an admin decides', async () => {
  const { box: before, id } = await withCameraAway();
  const box = await before.restart();
  const moved = box.plugIn(2);
  expect(box.catalogue.find(moved).maskedTwin).toEqual({ id, masks: null, crop: CROP });
  expect(() => box.catalogue.target(moved)).toThrow('may be a masked camera');
  await box.catalogue.configure(moved, { label: 'Porch', rotate: 90 });
  expect(box.isShown(moved)).toBe(false);

  await box.catalogue.configure(moved, { masks: null });
  expect(box.isShown(moved)).toBe(true);
  const later = await box.restart();
  expect([later.plugIn(2), later.plugIn(3)].map(later.isShown)).toEqual([true, false]);
});

test('masks that were taken over follow the camera to a third port, and the first port keeps its own', async () => {
  const { box, id } = await withCameraAway();
  const second = box.plugIn(2);
  await box.catalogue.configure(second, { crop: CROP });
  box.unplug(2);
  expect(box.catalogue.find(box.plugIn(3)).maskedTwin.id).toBe(second);
  box.unplug(3);
  box.plugIn(1);
  expect(box.catalogue.find(id)).toMatchObject({ error: null, crop: CROP });
});

test.each([
  ['another model', { ...WEBCAM, 'device.product.id': '0x0826' }, {}, true],
  ['another serial number', { ...WEBCAM, 'device.serial': 'B' }, {}, true],
  ['the same serial number', { ...WEBCAM, 'device.serial': 'A' }, {}, false],
  ['the same ids, through the portal', null, { 'device.vendor.id': '46d', 'device.product.id': '825' }, false],
  ['only the same name, through the portal', null, { 'api.v4l2.cap.card': 'Webcam' }, false],
])('a new camera with %s', async (_, device, ofNode, isShown) => {
  const { box } = await withCameraAway({ ...WEBCAM, 'device.serial': 'A' });
  expect(box.isShown(box.plugIn(2, device, ofNode))).toBe(isShown);
});

test.each([
  ['before the masks were set', true],
  ['after', false],
])('an equal camera that was there beside it, from %s, is no new one', async (_, isFirst) => {
  const box = startBox();
  const early = isFirst && box.plugIn(2);
  await box.catalogue.configure(box.plugIn(1), { crop: CROP });
  const other = early || box.plugIn(2);
  const later = await box.restart();
  box.unplug(1);
  expect([box.isShown(other), later.isShown(later.plugIn(2))]).toEqual([true, true]);
});

test.each([
  ['the masked camera comes back', (box) => box.plugIn(1)],
  ['its masks are taken off', (box, id) => box.catalogue.configure(id, { crop: null })],
])('the new one is released when %s', async (_, act) => {
  const { box, id } = await withCameraAway();
  const other = box.plugIn(2);
  const targets = [];
  box.catalogue.on('target', (each) => targets.push(each));
  await act(box, id);
  expect([box.isShown(other), targets.includes(other)]).toEqual([true, true]);
  await box.restart();
});

test('a change to the masks of the camera that is away does not release the new one', async () => {
  const { box, id } = await withCameraAway();
  const other = box.plugIn(2);
  await box.catalogue.configure(id, { crop: { ...CROP, width: 0.25 } });
  expect(box.isShown(other)).toBe(false);
});
