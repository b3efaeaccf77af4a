import { writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { Stream } from '../../native/stream.ts';
import { Ticker } from '../../server/engine/demo/ticker.ts';
import { soundParam } from '../../server/pipewire/audio-format.ts';
import { encodePod } from '../../server/pipewire/pod-encode.ts';
import { decodeFrame } from '../../shared/frames.ts';
import { plugIn } from './camera.ts';
import { ffmpeg } from './coded.ts';
import { AHEAD_OF_OTHERS } from './pipewire.ts';
import { closeAfterTest, until } from './processes.ts';
import { channelsOf, RATE } from './tones.ts';

let names = 0;

export const framesOf = (socket, format) =>
  socket.messages
    .filter(Buffer.isBuffer)
    .map(decodeFrame)
    .filter((frame) => frame.format === format);

/** Listens to a source. `next(tenths)` gives so many tenths of a second from now on, and `all()` everything so far. */
export async function listen(gateway, id) {
  const socket = await gateway.socket(`/sources/${id}/ws?format=pcm`);
  const packets = () => framesOf(socket, 'pcm').map(({ data }) => data);
  return {
    socket,
    all: () => channelsOf(Buffer.concat(packets())),
    async next(tenths = 1) {
      const start = packets().length;
      const end = start + 5 * tenths;
      await until(`${tenths * 100} ms of sound`, () => packets().length >= end);
      return channelsOf(Buffer.concat(packets().slice(start, end)));
    },
  };
}

/** Plays tones with PipeWire's own pw-play: a pitch for each channel, 0 for silence, each at a level of 0.25. */
export function playTones(
  host,
  pitches,
  { rate = RATE, layout = 'stereo', map, target = 'auto', properties = {} } = {},
) {
  const file = `${host.folder}/tones${names++}.wav`;
  const expressions = pitches.map((hertz) => `0.25*sin(2*PI*${hertz}*t)`).join('|');
  const second = ffmpeg(`-f lavfi -i aevalsrc=${expressions}:c=${layout}:s=${rate}:d=1 -f s16le -`);
  writeFileSync(`${file}.raw`, Buffer.concat(Array(60).fill(second)));
  ffmpeg(`-f s16le -ar ${rate} -ch_layout ${layout} -i ${file}.raw ${file}`);
  return closeAfterTest(
    host.spawn(
      ...AHEAD_OF_OTHERS,
      'pw-play',
      '--target',
      target,
      ...(map ? ['--channel-map', map] : []),
      '-P',
      JSON.stringify(properties),
      file,
    ),
  );
}

export async function plugInMicrophone({ host, gateway }, pitches, options = {}) {
  const { name = `microphone${names++}` } = options;
  const properties = {
    'media.class': 'Audio/Source',
    'node.name': name,
    'node.description': name,
    'session.suspend-timeout-seconds': 0, // as for a camera
    ...options.properties,
  };
  const program = playTones(host, pitches, { ...options, target: '0', properties });
  return { ...(await gateway.findSource(name)), close: () => program.close() };
}

/** A camera with a microphone of its own, which has 440 Hz on the left only. */
export async function plugInWebcam(world, options) {
  const properties = { 'device.bus-path': `webcam${names++}` };
  await plugInMicrophone(world, [440, 0], { properties });
  return plugIn(world, { properties, ...options });
}

export async function addSpeakers({ host, gateway }, name = `speakers${names++}`) {
  const properties = `factory.name=support.null-audio-sink media.class=Audio/Sink node.name=${name} audio.position=[FL FR]
    session.suspend-timeout-seconds=0`;
  await host.run('pw-cli', 'create-node', 'adapter', `{ ${properties} object.linger=true }`);
  return gateway.findSource(name);
}

/**
 * A camera that flashes while its own microphone beeps, at the start of every second. The microphone sets the pace of
 * its graph, as a sound card does, at `speed` times the right one. `unplug()` takes both away.
 */
export async function plugInClapper(world, speed, name = `clapper${names++}`) {
  const QUANTUM = 1024;
  const isOn = (timeMs) => timeMs % 1000 < 300;
  const ticker = new Ticker((RATE * speed) / QUANTUM, () => stream.trigger());
  let position = 0;
  const record = ({ blocks: [{ memory, chunk }] }) => {
    const [samples, now] = [new Float32Array(memory.buffer), performance.now()];
    for (let frame = 0; frame < QUANTUM; frame++) {
      const level = isOn(now - ((QUANTUM - frame) * 1000) / RATE) ? 0.5 : 0.01;
      samples.fill(level * Math.sin((2 * Math.PI * 1000 * position++) / RATE), frame * 2, frame * 2 + 2);
    }
    chunk.set([0, QUANTUM * 8, 8, 0]);
  };
  const stream = new Stream({
    socket: world.host.socketPath,
    role: 'producer',
    properties: {
      'media.class': 'Audio/Source',
      'node.name': name,
      'device.bus-path': name,
      'priority.driver': '30000',
      'node.force-quantum': String(QUANTUM),
    },
    params: [encodePod(soundParam(RATE))],
    onProcess: () => stream.withBuffer(record),
    onStreaming: (streaming) => ticker.setRunning(streaming),
    onError: () => {},
  });
  const microphone = closeAfterTest({ close: () => [ticker.setRunning(false), stream.close()] });
  await world.gateway.findSource(name);
  const shades = [0, 255].map((level) => [level, level, level]);
  const colourAt = (_x, _y, frame) => shades[frame % 2];
  const properties = { 'device.bus-path': name };
  const camera = await plugIn(world, {
    name: `${name}-camera`,
    width: 64,
    height: 48,
    fps: 60,
    properties,
    colourAt,
    pick: () => Number(isOn(performance.now())),
  });
  return Object.assign(camera, { unplug: () => [camera.close(), microphone.close()] });
}

/** For each flash, how many ms later its beep came. Takes [time, isOn] samples of both. */
export function beepDelays(picture, sound) {
  const onsets = (samples) =>
    samples.filter(([, isOn], index) => isOn && samples[index - 1]?.[1] === false).map(([time]) => time);
  return onsets(picture).flatMap((flash) =>
    onsets(sound)
      .map((beep) => beep - flash)
      .filter((delay) => Math.abs(delay) < 500),
  );
}

/** Asserts that beeps come within 40 ms of their flashes. A busy machine may hold up one clap in four. */
export function expectInStep(delays) {
  const astray = delays.filter((delay) => Math.abs(delay) > 40);
  const complaint = `the sound is out of step by ${delays.map(Math.round).join(' ')} ms`;
  expect(astray.length, complaint).toBeLessThanOrEqual(delays.length / 4);
}
