// Judges sound by its samples. A sound is [left, right], each a list of samples from -1 to 1.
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

/** The amplitude of one pitch in a channel, by Goertzel's algorithm. */
export function levelOf(samples, hertz) {
  const factor = 2 * Math.cos((2 * Math.PI * hertz) / RATE);
  let last = 0;
  let beforeLast = 0;
  for (const sample of samples) {
    const next = sample + factor * last - beforeLast;
    beforeLast = last;
    last = next;
  }
  const power = last ** 2 + beforeLast ** 2 - factor * last * beforeLast;
  return (2 * Math.sqrt(Math.max(power, 0))) / samples.length;
}

/** The level of a tone whose pitch may be a little off. After a dropout, the gateway stretches sound by up to 2%. */
function levelNear(samples, hertz) {
  const steps = Math.ceil(hertz * 0.02);
  return Math.max(...Array.from({ length: 2 * steps + 1 }, (_, step) => levelOf(samples, hertz - steps + step)));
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

function faultsInChannel(samples, wanted, measure) {
  if (wanted.length === 0) return peakOf(samples) < FLOOR.peak ? [] : ['is not silent'];
  const tones = wanted.map((each) => (each.hertz ? each : { hertz: each, least: FLOOR.level, most: 1 }));
  return PITCHES.flatMap((hertz) => {
    const { least = 0, most = FLOOR.level } = tones.find((each) => each.hertz === hertz) ?? {};
    const level = (least > 0 ? measure : levelOf)(samples, hertz);
    if (level > most) return `has ${hertz} Hz at ${level.toFixed(3)}, which is too loud`;
    return level < least ? `has ${hertz} Hz at ${level.toFixed(3)}, which is too quiet` : [];
  });
}

/** Returns a list of faults for each 50 ms of the sound. */
function faultsByWindow(sound, wanted, measure = levelOf) {
  return Array.from({ length: Math.floor(sound[0].length / WINDOW) }, (_, index) =>
    ['left', 'right'].flatMap((side, channel) => {
      const samples = sound[channel].slice(index * WINDOW, (index + 1) * WINDOW);
      return faultsInChannel(samples, wanted[channel], measure).map(
        (fault) => `at ${index * 50} ms, the ${side} ${fault}`,
      );
    }),
  );
}

/** Asserts that all of a sound has just the wanted tones, on the left and on the right. */
export function expectTones(sound, wanted) {
  const windows = faultsByWindow(sound, wanted, levelNear);
  expect(windows.length, 'the windows of 50 ms').toBeGreaterThanOrEqual(10);
  const spoilt = windows.filter((faults) => faults.length > 0);
  const isTolerable = spoilt.length <= MAX_DROPOUT_SHARE * windows.length;
  const faults = spoilt.flat().filter((fault) => !(isTolerable && fault.endsWith('too quiet')));
  // vitest.config.ts runs a test again if this is all that was wrong.
  const hasOnlyDropouts = spoilt.length < windows.length && faults.every((fault) => fault.endsWith('too quiet'));
  expect(faults.length, `${hasOnlyDropouts ? 'the sound has dropouts: ' : ''}${faults.join('; ')}`).toBe(0);
}

/** Whether every window of a sound has just the wanted tones, at exactly their pitches. */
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
