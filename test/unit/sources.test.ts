import { describe, expect, test } from 'vitest';
import { choice, pod } from '../../server/pipewire/pod.ts';
import { FORMAT } from '../../server/pipewire/spa.ts';
import { formatParam, modesIn } from '../../server/pipewire/video-format.ts';
import { Catalogue } from '../../server/sources/catalogue.ts';
import { identify } from '../../server/sources/identity.ts';
import { chooseMode, explainNoMode } from '../../server/sources/modes.ts';

function mode(text) {
  const [format, width, height, num] = text.split(/[ x@](?=\d)/);
  return { format, width: Number(width), height: Number(height), rate: { num: Number(num), denom: 1 } };
}

const newCatalogue = () => new Catalogue({ of: () => ({}) });

describe('identity', () => {
  const node = {
    'media.class': 'Video/Source',
    'device.api': 'v4l2',
    'node.name': 'v4l2_input.usb-0_1',
    'node.description': 'C920 (V4L2)',
  };
  const device = { 'device.product.name': 'HD Webcam C920', 'device.vendor.id': '0x046d', 'device.serial': 'A1' };
  const { id } = identify(node, device);

  // Users keep ids in URLs and settings: a change of the recipe breaks them.
  test('is a fixed function of the device', () => expect(id).toBe('hd-webcam-c920-1c811d'));

  test('outlasts a replug and a new description', () => {
    const replugged = { ...node, 'object.serial': '99', 'api.v4l2.path': '/dev/video4', 'node.description': 'Door' };
    expect(identify(replugged, device)).toMatchObject({ id, name: 'Door', kind: 'camera' });
  });

  test('differs for a twin in another port, and for another camera in the same port', () => {
    expect(identify({ ...node, 'node.name': 'v4l2_input.usb-0_2' }, device).id).not.toBe(id);
    expect(identify(node, { ...device, 'device.serial': 'B2' }).id).not.toBe(id);
  });

  test.each(['../../x?y#z', 'カメラ', '', 'a'.repeat(500), 'Cam', 'cam.2'])('is URL-safe for the name %j', (name) => {
    expect(identify({ 'media.class': 'Video/Source', 'node.name': name }).id).toMatch(/^[a-z0-9_-]{1,40}-[0-9a-f]{6}$/);
  });
});

describe('modes', () => {
  test.each([
    [['YUY2 1920x1080@5', 'YUY2 640x480@30', 'YUY2 1280x720@30'], 2],
    [['NV12 3840x2160@30', 'NV12 1920x1080@60', 'NV12 1920x1080@30'], 2],
    [['YUY2 1920x1080@5', 'MJPG 1920x1080@30', 'YUY2 640x480@30'], 1],
    [['H264 1280x720@30', 'MJPG 1280x720@30', 'YUY2 1280x720@30'], 2],
    [['RGB 1280x720@30', 'I420 1280x720@30'], 1],
    [['YUY2 1920x1080@5', 'YUY2 1280x720@10'], 1],
    [['BGRx 3840x2160@0', 'BGRx 2560x1440@0', 'v210 1280x720@30'], 1],
  ])('of %j the best is number %i', (modes, best) => expect(chooseMode(modes.map(mode))).toEqual(mode(modes[best])));

  test('a size past the limit is refused by name', () => {
    const modes = [mode('BGRx 7680x4320@30')];
    expect(chooseMode(modes)).toBeUndefined();
    expect(explainNoMode(modes)).toMatch(/7680x4320; the limit is/);
  });

  test('an enumeration is spelled out, and a range gives its default', () => {
    const param = formatParam(mode('YUY2 1x1@1'), {
      [FORMAT.VIDEO_size]: choice(
        'Range',
        ...[320, 1, 9999].map((side) => pod('Rectangle', { width: side, height: side })),
      ),
      [FORMAT.VIDEO_framerate]: choice('Enum', ...[30, 30, 15].map((num) => pod('Fraction', { num, denom: 1 }))),
    });
    expect(modesIn(param)).toEqual([mode('YUY2 320x320@30'), mode('YUY2 320x320@15')]);
  });
});

test('only so many offline sources are kept, and never at the cost of a watched one', () => {
  const catalogue = newCatalogue();
  const removed = [];
  catalogue.on('event', ({ type, source }) => type === 'source.removed' && removed.push(source.id));
  for (let serial = 0; serial < 35; serial++) {
    const identity = identify({ 'media.class': 'Video/Source', 'node.name': `cam${serial}` });
    catalogue.found({ key: serial, identity, modes: [] });
    catalogue.report('cam0', { viewers: 1 });
    catalogue.lost(serial);
  }
  expect([removed, catalogue.list().length]).toEqual([['cam1', 'cam2'], 33]);
});

test("a USB camera is paired with its own microphone, and not with its twin's", () => {
  const catalogue = newCatalogue();
  const ids = [
    ['Video/Source', '0:1:1.0'],
    ['Audio/Source', '0:2:1.2'],
    ['Audio/Sink', '0:1:1.3'],
    ['Audio/Source', '0:1:1.2'],
  ].map(([mediaClass, port], serial) => {
    const node = { 'media.class': mediaClass, 'media.role': 'Camera', 'node.name': `node${serial}` };
    const identity = identify(node, { 'device.bus-path': `pci-0000:00:14.0-usb-${port}` });
    catalogue.found({ key: serial, identity, modes: [] });
    return identity.id;
  });
  expect(catalogue.list().find(({ id }) => id === ids[0]).audio).toBe(ids[3]);
});

test("a loopback, which may carry the microphone, is no program's sound", () => {
  const stream = { 'media.class': 'Stream/Output/Audio', 'application.name': 'Player' };
  expect([identify(stream).kind, identify({ ...stream, 'node.link-group': 'loopback-1' })]).toEqual([
    'application',
    undefined,
  ]);
});
