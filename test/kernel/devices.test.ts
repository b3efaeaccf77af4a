// A real kernel's devices under real udev, with the gateway's own PipeWire. scripts/test-kernel boots the machine.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { distance, pixelAt } from '../support/card.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { BIN, startGateway } from '../support/gateway.ts';
import { refusal } from '../support/graph.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest, run, start, until } from '../support/processes.ts';
import { framesOf, listen } from '../support/sound.ts';
import { levelOf } from '../support/tones.ts';

const DRIVER = '/sys/bus/platform/drivers/vivid';
/** One camera with these inputs, which scales to any size. */
const VIVID = ['node_types=1', 'num_inputs=3', 'input_types=0x34', 'ccs_cap_mode=4'];
const INPUTS = ['webcam', 'TV', 'HDMI'];
const SMALL = { format: 'YUY2', width: 320, height: 180, fps: 5 };
/** vivid draws 75% bars, from white to black. */
const BARS = ['111', '110', '011', '010', '101', '100', '001', '000'].map((bits) => [...bits].map((bit) => bit * 191));

const host = createHost();
let gateway = null;

beforeAll(async () => {
  await run('modprobe', ['snd-aloop', 'pcm_substreams=1']);
  await run('udevadm', ['settle']);
  gateway = await startGateway(host.env, ['--pipewire', 'embedded']);
});
afterAll(async () => {
  await gateway?.close();
  await host.close();
});

const v4l2 = (...args) => run('v4l2-ctl', ['--device', '/dev/camera', ...args]);
const patch = (path, json) => gateway.json(`/sources/${path}`, { method: 'PATCH', json });
const real = async (kind) =>
  (await gateway.sources()).find((each) => each.kind === kind && each.online && /^(v4l2|alsa)_/.test(each.nodeName));

/** The camera comes with the driver's defaults. udev picks its input before PipeWire hears of it. */
async function replug({ input = 'webcam', mode = SMALL } = {}) {
  // An emulated udev can take longer to report an unplug than the gateway waits for that.
  allowFaults(/capture stopped/);
  if (existsSync(`${DRIVER}/vivid.0`)) writeFileSync(`${DRIVER}/unbind`, 'vivid.0');
  await until('the camera to go', async () => !(await real('camera')));
  const choose = `/usr/bin/v4l2-ctl --device $devnode --set-input ${INPUTS.indexOf(input)}`;
  mkdirSync('/run/udev/rules.d', { recursive: true });
  writeFileSync(
    '/run/udev/rules.d/99-test.rules',
    `ACTION=="add", SUBSYSTEM=="video4linux", SYMLINK+="camera", RUN+="${choose}"\n`,
  );
  await run('udevadm', ['control', '--reload']);
  if (existsSync(DRIVER)) writeFileSync(`${DRIVER}/bind`, 'vivid.0');
  else await run('modprobe', ['vivid', ...VIVID]);
  const { id } = await until('the camera', () => real('camera'));
  await patch(id, { mode });
  return id;
}

async function barErrorOf(id) {
  const image = await gateway.snapshot(id);
  return distance(
    BARS.map((_, bar) => pixelAt(image, (bar + 0.5) / BARS.length, 0.97)),
    BARS,
  );
}

async function watch(id) {
  const socket = await gateway.socket(`/sources/${id}/ws?format=h264`);
  const more = (before = framesOf(socket, 'h264').length) =>
    until('frames', () => framesOf(socket, 'h264').length > before + 5);
  await more();
  return { more };
}

test('a webcam has the right colours in each format, and its viewer outlasts a replug', async () => {
  const id = await replug();
  for (const format of ['NV12', 'BGRx', 'YUY2']) {
    await patch(id, { mode: { ...SMALL, format } });
    expect(await barErrorOf(id), format).toBeLessThanOrEqual(6);
  }
  const viewer = await watch(id);
  expect(await replug()).toBe(id);
  await viewer.more();
});

/** The device's colours are read once a second, so the bars may be wrong at first. Once right, they must stay so. */
async function expectBars(id) {
  await until('the bars', async () => (await barErrorOf(id).catch(() => Number.NaN)) <= 6);
  for (let look = 0; look < 2; look++) expect(await barErrorOf(id)).toBeLessThanOrEqual(6);
}

test.each([
  ['BT.709', ['colorspace=1']],
  ['BT.709 in full range', ['colorspace=1', 'quantization=1']],
])('a device that declares %s is believed', async (_, controls) => {
  const id = await replug();
  await v4l2('--set-ctrl', controls.join());
  await expectBars(id);
});

test.each(['HDMI', 'TV'])('the input %s is not captured at its least size', async (input) => {
  const { width, height } = await gateway.snapshot(await replug({ input, mode: null }), 'snapshot.jpg');
  expect(Math.min(width, height)).toBeGreaterThanOrEqual(360);
});

test('after a streaming error, the camera has an error and is reopened', async () => {
  allowFaults(/the camera has stalled/);
  const id = await replug();
  const viewer = await watch(id);
  const events = await gateway.socket('/events?topics=source');
  await v4l2('--set-ctrl', 'inject_fatal_streaming_error=1');
  await until('an error', () => events.messages.some(({ source }) => source?.error));
  await expect.poll(() => gateway.source(id)).toMatchObject({ error: null });
  await viewer.more();
});

test('a camera that another program holds is called busy, and plays once it is free', async () => {
  const id = await replug();
  const isFree = () =>
    v4l2('--set-fmt-video', 'width=320,height=180').then(
      () => true,
      () => false,
    );
  await until('the camera to be free', async () => !(await gateway.source(id)).capturing && isFree());
  const holder = closeAfterTest(start('v4l2-ctl', ['--device', '/dev/camera', '--stream-mmap']));
  await until('the camera to be held', async () => !(await isFree()));
  expect(await refusal(gateway, 'GET', `/sources/${id}/snapshot.jpg`)).toMatch(/^502 .*busy: another program/);
  await holder.close();
  await expectBars(id);
});

test("a control outlasts a replug, can be reset, and shows another program's change", async () => {
  const id = await replug();
  const actual = async () => Number((await v4l2('--get-ctrl', 'brightness')).split(':')[1]);
  await patch(`${id}/controls`, { brightness: 150 });
  await replug();
  await expect.poll(actual).toBe(150);
  await gateway.remove(`/sources/${id}/controls`);
  expect(await actual()).toBe(128);
  await v4l2('--set-ctrl', 'brightness=77');
  const { controls } = await gateway.json(`/sources/${id}/controls`);
  expect(controls.find(({ name }) => name === 'brightness')).toMatchObject({ value: 77, kept: false });
});

test('doctor names a control that cannot be read, if the driver has one', async () => {
  await replug();
  const hasOne = !release().startsWith('6.1.');
  const doctor = closeAfterTest(start('node', [BIN, 'doctor', '--json', '--pipewire', 'embedded'], host.env));
  await doctor.exited;
  const findings = JSON.parse(doctor.stdout).findings.filter(({ check }) => check === 'controls');
  expect(findings).toMatchObject(hasOne ? [{ message: expect.stringContaining('S32 2 Element Array') }] : []);
});

test('an ALSA input that another program holds has an error, and is heard once it is free', async () => {
  allowFaults(/capture stopped/);
  const { id } = await until('the sound card', () => real('microphone'));
  const stateOfInput = () => readFileSync('/proc/asound/Loopback/pcm0c/sub0/status', 'utf8');
  const holder = closeAfterTest(start('arecord', '-D plughw:Loopback,0 /dev/null'.split(' ')));
  await until('the card to be held', () => stateOfInput().includes('RUNNING'));
  const ear = await listen(gateway, id);
  await expect.poll(async () => (await gateway.source(id)).error).toBeTruthy();
  await holder.close();
  await expect.poll(async () => (await gateway.source(id)).error).toBeNull();

  // The two sides of a loopback must agree on the layout of the samples, which differs between versions of PipeWire.
  const isPlanar = readFileSync('/proc/asound/Loopback/pcm0c/sub0/hw_params', 'utf8').includes('NONINTERLEAVED');
  const file = `${host.folder}/tone`;
  const channels = isPlanar ? 1 : 2;
  const period = Int32Array.from(
    { length: 48 * channels },
    (_, at) => 2e9 * Math.sin((Math.PI * Math.floor(at / channels)) / 24),
  );
  writeFileSync(file, Buffer.alloc(60_000 * period.byteLength, Buffer.from(period.buffer)));
  const play = `-D hw:Loopback,1 -t raw -f S32_LE -r 48000 -c 2 ${file}${isPlanar ? ` --separate-channels ${file}` : ''}`;
  closeAfterTest(start('aplay', play.split(' ')));
  // The card's mixer starts at -24 dB. An emulated machine drops cycles, so only 10 ms are looked at.
  const level = async () => Math.max(...(await ear.next()).map((each) => levelOf(each.slice(0, 480), 1000)));
  await expect.poll(level).toBeGreaterThan(0.02);
});
