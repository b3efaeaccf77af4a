import { describe, expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { addPlayingSink, addSink, objectWith, refusal, startDevice, uniqueName } from '../../support/graph.ts';
import { until } from '../../support/processes.ts';
import { listen, playTones, plugInMicrophone } from '../../support/sound.ts';
import { expectToHear, tone } from '../../support/tones.ts';

const world = useGateway();
const refused = (...request) => refusal(world.gateway, ...request);
const put = ({ serial }, name, json) =>
  world.gateway.json(`/registry/${serial}/params/${name}`, { method: 'PUT', json });
const dumped = async ({ id }, name) => (await world.host.dump()).find((each) => each.id === id).info.params[name];

describe('parameters', () => {
  test("a node's volume and mute are set, and what is read can be written back", async () => {
    const sink = await addSink(world.gateway);
    const wanted = { mute: true, channelVolumes: [0.3, 1] };
    const read = await put(sink, 'Props', { ...wanted, params: ['channelmix.lfe-cutoff', 90] });
    expect(read[0]).toMatchObject(wanted);
    const [props] = await dumped(sink, 'Props');
    expect(props).toMatchObject(wanted);
    expect(props.params[props.params.indexOf('channelmix.lfe-cutoff') + 1]).toBe(90);

    await put(sink, 'Props', { mute: false, channelVolumes: [1, 1] });
    expect(await put(sink, 'Props', read)).toEqual(read);
    expect(await world.gateway.json(`/registry/${sink.serial}/params/Props`)).toEqual(read);
  });

  test("a device's profile and route are set", async () => {
    const card = await objectWith(
      world.gateway,
      'Device',
      'device.name',
      (await startDevice(world.host, 'sound-card')).name,
    );
    const profiles = await world.gateway.json(`/registry/${card.serial}/params/EnumProfile`);
    expect(await put(card, 'Profile', profiles[1])).toEqual([{ index: 1, name: 'stereo', available: 'yes' }]);
    expect(await dumped(card, 'Profile')).toEqual([profiles[1]]);

    const props = { mute: true, channelVolumes: [1, 0.5] };
    expect(await put(card, 'Route', { index: 0, device: 4, props, save: true })).toMatchObject([{ props }]);
    expect(await dumped(card, 'Route')).toMatchObject([{ direction: 'Output', props }]);
  });

  test('with a format inside give a node other ports', async () => {
    const sink = await addSink(world.gateway);
    const format = {
      mediaType: 'audio',
      mediaSubtype: 'raw',
      format: 'F32P',
      rate: 48000,
      channels: 1,
      position: ['FC'],
    };
    await put(sink, 'PortConfig', { direction: 'Input', mode: 'dsp', format });
    await expect.poll(() => world.host.run('pw-link', '-i')).toContain(`${sink.name}:playback_FC`);
  });

  test('that are wrong are refused by name, and change nothing', async () => {
    const sink = await addSink(world.gateway);
    const attempt = (name, json, { serial } = sink) => refused('PUT', `/registry/${serial}/params/${name}`, json);
    expect(await attempt('Props', [{ mute: true }, { volume: 'loud' }])).toBe('400 Props[1].volume must be a number');
    expect(await attempt('Props', { muted: true })).toMatch(/^400 Props has no key "muted": it has .*mute/);
    expect(await attempt('Props', { channelMap: ['left'] })).toMatch(/^400 Props.channelMap\[0\] must be one of .*FL/);
    expect(await attempt('Props', [])).toMatch(/^400 the body must be/);
    expect(await attempt('PropInfo', {})).toMatch(/^422 .* is read-only/);
    expect(await attempt('Volume', {})).toMatch(/^404 .* no parameter "Volume": it has .*Props/);
    expect(await attempt('Format', {}, sink.ports[0])).toMatch(/^422 .* is a Port/);
    expect(await attempt('PortConfig', { mode: 'dsp' })).toMatch(/^400 PipeWire refused \(EINVAL\): set param/);
    expect((await dumped(sink, 'Props'))[0].mute).toBe(false);
  });

  test('written to a stopped program time out, while other writes and streams go on', async () => {
    const { gateway, host } = world;
    const [sink, camera, webcam] = [await addSink(gateway), await plugIn(world), await startDevice(host, 'webcam')];
    const { serial } = await objectWith(gateway, 'Node', 'node.name', webcam.name);
    await gateway.findSource(webcam.name);
    const events = await gateway.socket('/events');
    process.kill(webcam.pid, 'SIGSTOP');
    const stuck = refused('PUT', `/registry/${serial}/params/Props`, { brightness: 2 });
    expect((await put(sink, 'Props', { mute: true }))[0].mute).toBe(true);
    expect(await stuck).toBe(`504 the program that owns object ${serial} does not answer`);
    expect((await gateway.snapshot(camera.id)).width).toBe(320);
    expect(events.messages.map(({ type }) => type)).not.toContain('registry.reset');
  });

  test('a command suspends a running node', async () => {
    const sink = await addSink(world.gateway);
    const player = playTones(world.host, [440, 440], { target: sink.name });
    const state = async () => (await world.host.node(sink.name)).info.state;
    await expect.poll(state).toBe('running');
    const events = await world.gateway.socket('/events?topics=registry');
    const path = `/registry/${sink.serial}/commands`;
    await player.close();
    await expect.poll(state).toBe('idle');
    await world.gateway.ok(path, { method: 'POST', json: { command: 'Suspend' } });
    expect(await state()).toBe('suspended');
    expect(events.messages.findLast(({ object }) => object?.serial === sink.serial).object.info.state).toBe(
      'suspended',
    );
    expect(await refused('POST', path, { command: 'Nap' })).toMatch(/^400 command must be one of Suspend, Pause/);
  });
});

describe('controls', () => {
  const byName = ({ controls }) => Object.fromEntries(controls.map((control) => [control.name, control]));
  const read = async ({ id }) => byName(await world.gateway.json(`/sources/${id}/controls`));
  const change = async ({ id }, json) =>
    byName(await world.gateway.json(`/sources/${id}/controls`, { method: 'PATCH', json }));

  test('of a camera have ranges and labels, and take only what fits', async () => {
    const webcam = await startDevice(world.host, 'webcam');
    const source = await world.gateway.findSource(webcam.name);
    const controls = await read(source);
    expect(Object.keys(controls)).toEqual([
      'brightness',
      'white-balance-automatic',
      'power-line-frequency',
      'white-balance-temperature',
    ]);
    expect(controls.brightness).toMatchObject({ type: 'integer', value: 0, default: 0, min: -64, max: 64, step: 2 });
    expect(controls['power-line-frequency'].options[2]).toEqual({ value: 2, label: '60 Hz' });

    const after = await change(source, {
      brightness: -10,
      'white-balance-automatic': false,
      'power-line-frequency': '60 Hz',
    });
    expect(Object.values(after).map(({ value }) => value)).toEqual([-10, false, 2, 4600]);
    const attempt = (json) => refused('PATCH', `/sources/${source.id}/controls`, json);
    expect(await attempt({ 'power-line-frequency': 0, brightness: 66 })).toBe('400 brightness must be from -64 to 64');
    expect(await attempt({ brightness: 3 })).toBe('400 brightness must be -64 plus a multiple of 2');
    expect(await attempt({ 'power-line-frequency': 3 })).toMatch(/^400 .* one of 0 \(Disabled\), 1 \(50 Hz\)/);
    expect(await attempt({ device: '/dev/zero' })).toMatch(
      /^400 there is no control "device": the source has brightness/,
    );
    const node = await world.host.node(webcam.name);
    expect(node.info.params.Props).toMatchObject([{ brightness: -10, 'id-0198090c': false, 'id-01980918': 2 }]);

    const raw = await put({ serial: node.info.props['object.serial'] }, 'Props', { brightness: 8, 'id-01980918': 0 });
    expect(raw).toMatchObject([{ brightness: 8, 'id-01980918': 0 }]);
    await webcam.close();
    await expect.poll(() => attempt({ brightness: 0 })).toBe(`409 source ${source.id} is offline`);
  });

  test("of PipeWire's own test source change its pixels", async () => {
    const name = uniqueName('bars');
    const props = {
      ...{ 'factory.name': 'videotestsrc', 'library.name': 'videotestsrc/libspa-videotestsrc' },
      ...{ 'node.name': name, 'media.class': 'Video/Source' },
    };
    await world.gateway.ok('/registry', { method: 'POST', json: { factory: 'spa-node-factory', props } });
    const source = await world.gateway.findSource(name);
    const shadesInFirstBar = async () => {
      const { data, channels } = await world.gateway.snapshot(source.id);
      return new Set(Array.from({ length: 30 }, (_, x) => data[x * channels])).size;
    };
    expect(await shadesInFirstBar()).toBe(1);
    await change(source, { patternType: 'Snow' });
    await until('the pattern to change', async () => (await shadesInFirstBar()) > 1);
    expect(await shadesInFirstBar()).toBeGreaterThan(15);
  });

  test('of a microphone change what is heard', async () => {
    const microphone = await plugInMicrophone(world, [440, 440]);
    const ear = await listen(world.gateway, microphone.id);
    const expectVolumes = (volumes) =>
      expectToHear(
        ear,
        volumes.map((volume) => (volume ? [tone(440, 0.25 * volume, 0.0125)] : [])),
      );
    await expectVolumes([1, 1]);
    expect((await change(microphone, { channelVolumes: [0.5, 1] })).channelVolumes).toMatchObject({ perChannel: true });
    await expectVolumes([0.5, 1]);
    const after = await change(microphone, { channelVolumes: 0.2, 'channelmix.normalize': true });
    expect([after.channelVolumes.value, after['channelmix.normalize'].value]).toEqual([[0.2, 0.2], true]);
    await change(microphone, { mute: true });
    await expectVolumes([0, 0]);
  });
});

test('the snapshot and the events that follow it add up to the registry, whenever the socket opens', async () => {
  const { gateway, host } = world;
  const sockets = [];
  const churn = (async () => {
    for (let round = 0; round < 8; round++) {
      const { serial } = await addSink(gateway);
      await host.run('pw-metadata', '0', 'round', String(round));
      if (round % 2) await gateway.ok(`/registry/${serial}`, { method: 'DELETE' });
    }
  })();
  for (let count = 0; count < 8; count++) {
    const socket = await gateway.socket('/events');
    await until('an event', () => socket.messages.length > 1);
    sockets.push(socket);
  }
  await churn;

  function replay([snapshot, ...events]) {
    const objects = new Map(snapshot.objects.map((object) => [object.serial, object]));
    for (const { type, object } of events.filter((event) => event.object)) {
      expect(objects.has(object.serial), `${type} ${object.type}`).toBe(type !== 'registry.added');
      if (type === 'registry.removed') objects.delete(object.serial);
      else objects.set(object.serial, object);
    }
    return [...objects.values()].sort((a, b) => a.serial - b.serial);
  }
  const agree = async () => {
    const { objects } = await gateway.json('/registry?params=false');
    for (const { messages } of sockets) expect(replay(messages)).toEqual(objects);
    return true;
  };
  await expect.poll(agree).toBe(true);
});

test('a parameter that another program changes is announced with its last value, to those who ask', async () => {
  const sink = await addPlayingSink(world);
  const [all, sources] = [await world.gateway.socket('/events'), await world.gateway.socket('/events?topics=source')];
  for (const volume of [0.1, 0.2, 0.25])
    await world.host.run('pw-cli', 'set-param', sink.id, 'Props', `{ volume: ${volume} }`);
  const last = () => all.messages.findLast(({ serial, name }) => serial === sink.serial && name === 'Props');
  await expect.poll(() => last()?.values[0].volume).toBe(0.25);
  expect(last().type).toBe('registry.param');
  expect(sources.messages.filter(({ type, objects }) => objects || type.startsWith('registry'))).toEqual([]);
});
