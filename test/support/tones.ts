// Judges sound by its samples. A sound is [left, right], each a list of samples from -1 to 1.
import { appendFileSync } from 'node:fs';
import { expect } from 'vitest';
import { until } from './processes.ts';

export const RATE = 48_000;
/** The pitches that tests play. Each makes whole cycles in a window. */
const PITCHES = [440, 700, 1000, 1300];
const WINDOW = RATE / 20;
/** A pitch below this level is not there, and a channel below this peak is silent. */
const FLOOR = { level: 0.04, peak: 0.02 };
/**
 * The tests' PipeWire has no real-time priority, so on a busy machine it drops a cycle now and then. In this share of
 * a sound's windows, a tone may be too quiet. Nothing else may be wrong in any window.
 */
const MAX_DROPOUT_SHARE = 0.2;

/** The amplitude of one pitch in a channel, by Fourier's sum. */
export function levelOf(samples, hertz) {
  let real = 0;
  let imaginary = 0;
  for (const [index, sample] of samples.entries()) {
    real += sample * Math.cos((2 * Math.PI * hertz * index) / RATE);
    imaginary += sample * Math.sin((2 * Math.PI * hertz * index) / RATE);
  }
  return (2 * Math.hypot(real, imaginary)) / samples.length;
}

export const peakOf = (samples) => samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);

/** Splits 16-bit stereo into its channels. */
export function channelsOf(bytes) {
  const samples = new Int16Array(new Uint8Array(bytes).buffer);
  return [0, 1].map((channel) =>
    Array.from({ length: samples.length / 2 }, (_, at) => samples[at * 2 + channel] / 32_768),
  );
}

/** A tone at a known level. A bare pitch in place of one stands for any level that can be heard. */
export const tone = (hertz, level, tolerance = 0.005) => ({ hertz, least: level - tolerance, most: level + tolerance });

/** What the tests' microphones give after Opus: 440 Hz on the left, and nothing on the right. */
export const LEFT_ONLY_TONE = [[tone(440, 0.25, 0.03)], []];

function faultsInChannel(samples, wanted) {
  if (wanted.length === 0) return peakOf(samples) < FLOOR.peak ? [] : ['is not silent'];
  const tones = wanted.map((each) => (each.hertz ? each : { hertz: each, least: FLOOR.level, most: 1 }));
  return PITCHES.flatMap((hertz) => {
    const { least = 0, most = FLOOR.level } = tones.find((each) => each.hertz === hertz) ?? {};
    const level = levelOf(samples, hertz);
    if (level > most) return `has ${hertz} Hz at ${level.toFixed(3)}, which is too loud`;
    return level < least ? `has ${hertz} Hz at ${level.toFixed(3)}, which is too quiet` : [];
  });
}

/** Returns a list of faults for each 50 ms of the sound. */
function faultsByWindow(sound, wanted) {
  return Array.from({ length: Math.floor(sound[0].length / WINDOW) }, (_, index) =>
    ['left', 'right'].flatMap((side, channel) => {
      const samples = sound[channel].slice(index * WINDOW, (index + 1) * WINDOW);
      return faultsInChannel(samples, wanted[channel]).map((fault) => `at ${index * 50} ms, the ${side} ${fault}`);
    }),
  );
}

/** Asserts that all of a sound has just the wanted tones, on the left and on the right. */
export function expectTones(sound, wanted) {
  const windows = faultsByWindow(sound, wanted);
  expect(windows.length, 'the windows of 50 ms').toBeGreaterThanOrEqual(10);
  const spoilt = windows.filter((faults) => faults.length > 0);
  if (process.env.DROPLOG)
    appendFileSync(process.env.DROPLOG, `${spoilt.length}/${windows.length} ${expect.getState().currentTestName}\n`);
  const isTolerable = spoilt.length <= MAX_DROPOUT_SHARE * windows.length;
  expect(spoilt.flat().filter((fault) => !(isTolerable && fault.endsWith('too quiet')))).toEqual([]);
}

/** Whether every window of a sound has just the wanted tones. */
export function hasTones(sound, wanted) {
  const windows = faultsByWindow(sound, wanted);
  return windows.length > 0 && windows.flat().length === 0;
}

/** Waits until the wanted tones start, and then judges the whole second that follows. `ear.next(tenths)` gives sound. */
export async function expectToHear(ear, wanted) {
  let last = null;
  const hasStarted = async () => {
    last = await ear.next();
    return hasTones(last, wanted);
  };
  await until('the sound to start', hasStarted).catch(({ message }) => {
    throw new Error(`${message}: ${last && faultsByWindow(last, wanted).flat().join('; ')}`);
  });
  expectTones(await ear.next(10), wanted);
}
