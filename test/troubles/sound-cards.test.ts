// Sound cards as they really are: with any number of channels, at any quantum, and behind filters.

import { describe, expect, test } from 'vitest';
import { allowFaults } from '../support/fault-watch.ts';
import { startGateway, useGateway } from '../support/gateway.ts';
import { refusal, uniqueName } from '../support/graph.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest, until, untilItWorks } from '../support/processes.ts';
import { listen, plugInMicrophone } from '../support/sound.ts';
import { expectToHear, peakOf, tone } from '../support/tones.ts';

const world = useGateway();
const change = (id, json) => world.gateway.json(`/sources/${id}`, { method: 'PATCH', json });
const auxiliary = (count) => Array.from({ length: count }, (_, index) => `AUX${index}`).join();

test.each(['AUX0', 'FL', 'FR', 'FC', 'LFE'])('one channel named %s is in both ears, at its level', async (map) => {
  const ear = await listen(world.gateway, (await plugInMicrophone(world, [1000], { layout: 'mono', map })).id);
  await expectToHear(ear, Array(2).fill([tone(1000, 0.25)]));
});

test.each([
  [auxiliary(2), 'stereo', [440, 700], [[440], [700]]],
  [auxiliary(8), '7.1', [0, 0, 440, 0, 0, 0, 0, 700], Array(2).fill([440, 700])],
  [
    'FL,FR,FC,LFE,RL,RR',
    '5.1',
    [0, 0, 0, 1000, 440, 700],
    [
      [440, 1000],
      [700, 1000],
    ],
  ],
])('every input of a card with %s is heard', async (map, layout, pitches, wanted) => {
  const card = await plugInMicrophone(world, pitches, { layout, map });
  await expectToHear(await listen(world.gateway, card.id), wanted);
});

test('channels picks two inputs under a listener, and null hears all again', async () => {
  const { id } = await plugInMicrophone(world, [440, 700, 1000, 1300], { layout: 'quad', map: auxiliary(4) });
  const ear = await listen(world.gateway, id);
  expect(await change(id, { channels: [4, 2] })).toMatchObject({ channels: [4, 2], channelCount: 4 });
  await expectToHear(ear, [[tone(1300, 0.25)], [700]]);
  await change(id, { channels: [3, 3] });
  await expectToHear(ear, [[1000], [1000]]);
  expect(await refusal(world.gateway, 'PATCH', `/sources/${id}`, { channels: [1, 5] })).toMatch(
    /^400 .*no channel 5: it has 4/,
  );
  await change(id, { channels: null });
  await expectToHear(ear, Array(2).fill([440, 700, 1000, 1300]));
});

test('channels can swap the sides of a stereo microphone', async () => {
  const { id } = await plugInMicrophone(world, [440, 700]);
  await change(id, { channels: [2, 1] });
  await expectToHear(await listen(world.gateway, id), [[700], [440]]);
});

test.each([48_000, 44_100])('a quantum of 8192 at %i Hz leaves no holes', async (rate) => {
  const force = (quantum, hertz) =>
    Promise.all(
      Object.entries({ quantum, rate: hertz }).map(([key, value]) =>
        world.host.run('pw-metadata', '-n', 'settings', '0', `clock.force-${key}`, String(value)),
      ),
    );
  await force(8192, rate);
  closeAfterTest({ close: () => force(0, 0) });
  const ear = await listen(world.gateway, (await plugInMicrophone(world, [1000, 1000])).id);
  await until('the tone to start', async () => peakOf((await ear.next())[0]) > 0.2);
  // The first cycles may be still starting.
  await ear.next(4);
  const [sound] = await ear.next(15);
  const peaks = Array.from({ length: 1500 }, (_, ms) => peakOf(sound.slice(48 * ms, 48 * ms + 48)));
  expect(Math.min(...peaks)).toBeGreaterThan(0.2);
});

describe('a filter before a capture', () => {
  /** PipeWire's own loopback, which takes from `target` and offers that as a source. */
  function addFilter(host, target, properties = {}) {
    const name = uniqueName('filter');
    const capture = { 'node.name': `${name}-in`, ...(target && { 'target.object': target }) };
    const playback = { 'node.name': name, 'media.class': 'Audio/Source', ...properties };
    const sides = ['--capture-props', JSON.stringify(capture), '--playback-props', JSON.stringify(playback)];
    closeAfterTest(host.spawn('pw-loopback', ...sides));
    return name;
  }

  /** A microphone, and a listener whose stream the test links itself, as WirePlumber 0.5 would. */
  async function setUp() {
    // The stream is refused once, and fails again when the test's microphone goes.
    allowFaults(/capture stopped/);
    const host = closeAfterTest(createHost());
    await host.start();
    const own = { host, gateway: closeAfterTest(await startGateway(host.env)) };
    const [mine, other] = [await plugInMicrophone(own, [440, 440]), await plugInMicrophone(own, [700, 700])];
    const ear = await listen(own.gateway, mine.id);
    await expectToHear(ear, [[440], [440]]);
    const stream = async () => (await host.run('pw-link', '-i')).match(/pipeglass\.capture[^:]+/)?.[0];
    const link = (from, to) => untilItWorks('the link', () => own.gateway.post('/links', { output: from, input: to }));
    const isFed = (name) =>
      until('the filter to be fed', async () => (await host.run('pw-link', '-l')).includes(`|-> ${name}-in`));
    return { host, mine, other, ear, stream, link, isFed };
  }

  test('is accepted, also in a chain, for as long as its only input is the source', async () => {
    const { host, mine, other, ear, stream, link, isFed } = await setUp();
    const first = addFilter(host, mine.nodeName);
    await isFed(first);
    const second = addFilter(host, first);
    await isFed(second);
    const accepted = await stream();
    await link(second, accepted);
    for (let tenth = 0; tenth < 5; tenth++) await ear.next();
    expect(await stream()).toBe(accepted);

    await link(other.nodeName, `${first}-in`);
    await until('the stream to be replaced', async () => ![accepted, undefined].includes(await stream()));
    await expectToHear(ear, [[440], [440]]);
  });

  test("is refused if it carries another microphone's sound", async () => {
    const { host, other, ear, stream, isFed } = await setUp();
    const filter = addFilter(host, other.nodeName);
    await isFed(filter);
    const refused = await stream();
    await host.run('pw-link', filter, refused).catch(() => {}); // it may see the link go again
    await until('the stream to be replaced', async () => ![refused, undefined].includes(await stream()));
    await expectToHear(ear, [[440], [440]]);
  });

  test('that is smart is heard through, where the session manager has such filters', async () => {
    allowFaults(/target not found/); // as the filter goes at the end, before its microphone
    const { host, gateway } = world;
    const microphone = await plugInMicrophone(world, [440, 700]);
    const smart = {
      'filter.smart': true,
      'filter.smart.name': 'test',
      'filter.smart.target': { 'node.name': microphone.nodeName },
    };
    const filter = addFilter(host, undefined, smart);
    await gateway.findSource(filter);
    await expectToHear(await listen(gateway, microphone.id), [[440], [700]]);
    const hasSmartFilters = !(await host.run('wireplumber', '--version')).includes(' 0.4.');
    expect((await host.linksFrom(filter)).length > 0).toBe(hasSmartFilters);
  });
});
