import { describe, expect, test } from 'vitest';
import { colourOfFormat, OFFSETS } from '../../../native/v4l2.ts';
import { choice, pod } from '../../../server/pipewire/pod.ts';
import { FORMAT } from '../../../server/pipewire/spa.ts';
import { formatParam, modesIn } from '../../../server/pipewire/video-format.ts';
import { Catalogue } from '../../../server/sources/catalogue.ts';
import { identify } from '../../../server/sources/identity.ts';
import { MaskedTwins } from '../../../server/sources/masked-twins.ts';
import { withCommonModes } from '../../../server/sources/mode-ranges.ts';
import { chooseMode, describeMode, explainNoMode } from '../../../server/sources/modes.ts';

function mode(text) {
  const [format, width, height, num] = text.split(/[ x@](?=\d)/);
  return { format, width: Number(width), height: Number(height), rate: { num: Number(num), denom: 1 } };
}

function newCatalogue() {
  const preferences = { declarationOf() {}, configuredIds: new Set(), of: () => ({}), maskedCameras: {} };
  return new Catalogue(preferences, { listedId: ({ id }) => id, currentId: (id) => id }, new MaskedTwins(preferences));
}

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
    expect(modesIn(param)).toMatchObject([mode('YUY2 320x320@30'), mode('YUY2 320x320@15')]);
  });
});

describe('a range', () => {
  function offered(kind, sizes, rates, type = 'Range') {
    const rectangle = (text) =>
      pod('Rectangle', { width: Number(text.split('x')[0]), height: Number(text.split('x')[1]) });
    const param = formatParam(mode('YUY2 1x1@1'), {
      [FORMAT.VIDEO_size]: choice(type, ...sizes.split(' ').map(rectangle)),
      [FORMAT.VIDEO_framerate]: choice('Range', ...rates.map((num) => pod('Fraction', { num, denom: 1 }))),
    });
    return modesIn(param).flatMap((each) => withCommonModes(each, kind));
  }
  const textOf = (chosen) => Object.values(describeMode(chosen)).slice(1).join(' ');

  test.each([
    ['camera', '32x32 32x32 2592x1944', [25, 1, 120], 'Range', '1920 1080 30'],
    ['camera', '16x16 16x16 1280x960', [5, 1, 15], 'Range', '1280 960 15'],
    ['camera', '16x16 16x16 16384x8640', [90, 90, 1], 'Range', '1920 1080 30'],
    ['camera', '64x64 64x64 4096x4096 16x16', [60, 50, 60], 'Step', '1920 1072 50'],
    ['screen', '2560x1440 1x1 8192x8192', [0, 0, 144], 'Range', '2560 1440 0'],
  ])('of a %s with the sizes %s and the rates %j has a useful default', (kind, sizes, rates, type, wanted) => {
    expect(textOf(chooseMode(offered(kind, sizes, rates, type)))).toBe(wanted);
  });

  test('gives any mode on its steps, and no other', () => {
    const modes = offered('camera', '64x64 64x64 4096x4096 16x16', [25, 1, 60], 'Step');
    const choose = (width, fps) => textOf(chooseMode(modes, { format: 'YUY2', width, height: 400, fps }));
    expect([choose(800, 12.5), choose(801, 30), choose(800, 61)]).toEqual([
      '800 400 12.5',
      '1920 1072 30',
      '1920 1072 30',
    ]);
  });
});

test.each([
  ['bcm2835-isp', '04200001', undefined],
  ['bcm2835-codec', '04204000', undefined],
  ['pispbe', '04201000', undefined],
  ['unicam', '25200001', undefined],
  ['unicam', '05200001', 'camera'],
  ['uvcvideo', '04200001', 'camera'],
])('a V4L2 node of the driver %s with the capabilities %s is a source of the kind %s', (driver, capabilities, kind) => {
  const device = { 'api.v4l2.cap.driver': driver, 'api.v4l2.cap.device-caps': capabilities };
  expect(identify({ 'media.class': 'Video/Source', 'device.api': 'v4l2' }, device)?.kind).toBe(kind);
});

test.each([
  ['nothing', [0, 0, 0], {}],
  ['sRGB', [8, 0, 0], { matrix: 'bt601' }],
  ['Rec. 709', [3, 0, 0], { matrix: 'bt709' }],
  ['Rec. 709 with the 601 matrix', [3, 1, 2], { matrix: 'bt601', range: 'limited' }],
  ['sRGB with the 709 matrix in full range', [8, 2, 1], { matrix: 'bt709', range: 'full' }],
  ['JPEG', [7, 0, 0], { matrix: 'bt601', range: 'full' }],
])('a V4L2 format that declares %s', (_, fields, colour) => {
  const format = Buffer.alloc(208);
  for (const [index, offset] of Object.values(OFFSETS.v4l2_format).entries())
    format.writeUInt32LE(fields[index], offset);
  expect(colourOfFormat(format)).toEqual(colour);
});

test('only so many offline sources are kept, and never at the cost of a watched one', () => {
  const catalogue = newCatalogue();
  const removed = [];
  catalogue.on('event', ({ type, source }) => type === 'source.removed' && removed.push(source.id));
  for (let serial = 0; serial < 35; serial++) {
    const identity = identify({ 'media.class': 'Video/Source', 'node.name': `cam${serial}` });
    catalogue.found({ key: serial, identity, modes: [], channels: [] });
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
    catalogue.found({ key: serial, identity, modes: [], channels: [] });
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
