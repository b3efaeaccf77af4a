import { describe, expect, test } from 'vitest';
import { useGateway } from '../../support/gateway.ts';
import { until } from '../../support/processes.ts';
import {
  addSpeakers,
  beepDelays,
  framesOf,
  listen,
  playTones,
  plugInClapper,
  plugInMicrophone,
} from '../../support/sound.ts';
import { channelsOf, expectToHear, levelOf, peakOf, tone } from '../../support/tones.ts';

const world = useGateway();

test.each([
  ['stereo', 48_000, [440, 0], [[440], []]],
  ['stereo', 96_000, [440, 700], [[440], [700]]],
  ['mono', 8000, [1000], [[1000], [1000]]],
  [
    '5.1',
    44_100,
    [440, 700, 1000, 0, 0, 0],
    [
      [440, 1000],
      [700, 1000],
    ],
  ],
])('a %s microphone at %i Hz becomes 48 kHz stereo', async (layout, rate, pitches, wanted) => {
  const microphone = await plugInMicrophone(world, pitches, { layout, rate });
  expect(microphone).toMatchObject({ kind: 'microphone', formats: [], mode: null, error: null });
  const ear = await listen(world.gateway, microphone.id);
  await expectToHear(ear, wanted);
  expect(ear.socket.messages[0]).toEqual({ type: 'audio', codec: 'pcm-s16', sampleRate: 48_000, numberOfChannels: 2 });
});

test('a tone keeps its level, and an unplugged microphone falls silent instead of becoming another', async () => {
  const [mine] = [await plugInMicrophone(world, [440, 440]), await plugInMicrophone(world, [700, 700])];
  const ear = await listen(world.gateway, mine.id);
  await expectToHear(ear, Array(2).fill([tone(440, 0.25)]));
  await mine.close();
  await until('silence', async () => peakOf((await ear.next()).flat()) === 0);
  await expect
    .poll(
      async () =>
        (await world.gateway.api(`/sources/${mine.id}/stream.mp4`, { signal: AbortSignal.timeout(2000) })).status,
    )
    .toBe(409);
  for (let tenth = 0; tenth < 10; tenth++) expect(peakOf((await ear.next()).flat())).toBe(0);
});

describe('outputs and programs', () => {
  const play = (program, hertz, { nodeName }) =>
    playTones(world.host, [hertz, hertz], {
      target: nodeName,
      properties: { 'application.name': program, 'node.name': `${program}-${hertz}` },
    });
  const both = (...pitches) => [pitches, pitches];

  test("speakers give all that they play; a program's source gives only its own", async () => {
    const speakers = await addSpeakers(world);
    play('Music', 440, speakers);
    play('Call', 700, speakers);
    const music = await world.gateway.findSource('Music-440');
    expect([speakers.kind, music.kind, music.name]).toEqual(['speakers', 'application', 'Music']);
    await expectToHear(await listen(world.gateway, speakers.id), both(440, 700));
    await expectToHear(await listen(world.gateway, music.id), both(440));
  });

  test('a program is followed through a second stream, a move, a pause and a restart, and never becomes the microphone', async () => {
    const { host, gateway } = world;
    const microphone = await plugInMicrophone(world, [1300, 1300]);
    await expectToHear(await listen(gateway, microphone.id), both(1300));
    const [first, second] = [await addSpeakers(world), await addSpeakers(world)];
    const stream = play('Player', 440, first);
    const { id } = await gateway.findSource('Player-440');
    const ear = await listen(gateway, id);
    await expectToHear(ear, both(440));

    const another = play('Player', 700, second);
    await expectToHear(ear, both(440, 700));
    await another.close();
    await expectToHear(ear, both(440));

    const { info } = await host.node(second.nodeName);
    await host.run(
      'pw-metadata',
      String((await host.node('Player-440')).id),
      'target.object',
      String(info.props['object.serial']),
      'Spa:Id',
    );
    await expectToHear(await listen(gateway, second.id), both(440));
    await expectToHear(ear, both(440));

    process.kill(stream.pid, 'SIGSTOP');
    await expectToHear(ear, both());
    process.kill(stream.pid, 'SIGCONT');
    await expectToHear(ear, both(440));

    await stream.close();
    await expect.poll(() => gateway.source(id)).toMatchObject({ online: false, error: null });
    await until('silence', async () => peakOf((await ear.next()).flat()) === 0);
    expect(peakOf((await ear.next(5)).flat())).toBe(0);
    const lateEar = await listen(gateway, id);
    play('Player', 1000, first);
    for (const each of [ear, lateEar]) await expectToHear(each, both(1000));

    const [everything] = ear.all();
    const tenths = Array.from({ length: Math.floor(everything.length / 4800) }, (_, at) =>
      everything.slice(at * 4800, (at + 1) * 4800),
    );
    expect(Math.max(...tenths.map((tenth) => levelOf(tenth, 1300)))).toBeLessThan(0.02);
  });
});

test('with an audio clock that is 0.5% slow, flashes and beeps keep the same timestamps', async () => {
  const { id } = await plugInClapper(world, 0.995);
  const { audio } = await world.gateway.source(id);
  const socket = await world.gateway.socket(`/sources/${id}/ws?format=i420&audio=${audio}`);
  const delays = () =>
    beepDelays(
      framesOf(socket, 'i420').map(({ timeUs, data }) => [timeUs / 1000, data[0] > 128]),
      framesOf(socket, 'pcm').flatMap(({ timeUs, data }) => {
        const [left] = channelsOf(data);
        return [0, 1, 2, 3].map((quarter) => [
          timeUs / 1000 + quarter * 5,
          peakOf(left.slice(quarter * 240, quarter * 240 + 240)) > 0.2,
        ]);
      }),
    );
  // Left uncorrected, the clock would be 60 ms behind by then.
  await until('12 s of sound', () => socket.messages.length > 12 * (50 + 60), 40_000);
  const last = delays()
    .slice(-5)
    .sort((a, b) => a - b);
  expect(last).toHaveLength(5);
  expect(Math.abs(last[2])).toBeLessThan(40);
});
