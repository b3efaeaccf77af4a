import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonToPod } from '../../../server/graph/json-to-pod.ts';
import { podToJson } from '../../../server/graph/pod-to-json.ts';
import { parseSpaJson } from '../../../server/graph/spa-json.ts';
import { choice, pod } from '../../../server/pipewire/pod.ts';
import { decodePod } from '../../../server/pipewire/pod-decode.ts';
import { encodePod } from '../../../server/pipewire/pod-encode.ts';
import { OBJECT, PARAM } from '../../../server/pipewire/spa.ts';
import { anyPod } from '../../support/arbitrary-pods.ts';

fc.configureGlobal({ seed: 1, numRuns: 500 });

const slot = (type) => ({
  path: type,
  paramId: PARAM[type],
  entry: { valueType: OBJECT[type], members: [] },
  examples: [],
});
const overTheWire = (value) => decodePod(encodePod(value));

test('any POD becomes JSON that survives being text', () => {
  const check = (value) => {
    const text = JSON.stringify(podToJson(value));
    expect(JSON.stringify(JSON.parse(text))).toBe(text);
  };
  fc.assert(fc.property(anyPod, check));
});

test.each([
  ['Props', { volume: 0.3, mute: true, channelMap: ['FL', 'FR'], channelVolumes: [1, 0.5], latencyOffsetNsec: 5 }],
  ['Props', { params: ['a', 1, 'b', 'text', 'c', false] }],
  [
    'Format',
    { mediaType: 'audio', mediaSubtype: 'raw', format: 'S16LE', rate: { default: 48000, min: 1, max: 96000 } },
  ],
  [
    'Format',
    {
      ...{ mediaType: 'video', mediaSubtype: 'raw', format: { default: 'YUY2', alt1: 'YUY2', alt2: 'I420' } },
      ...{ size: { width: 640, height: 480 }, framerate: { num: 30, denom: 1 } },
    },
  ],
])('%s %j reads back as it was written', (type, json) => {
  expect(podToJson(overTheWire(jsonToPod(json, slot(type))))).toEqual(json);
});

test('a whole number takes the type that belongs there', () => {
  const { properties } = jsonToPod({ volume: 1, latencyOffsetNsec: 1, deviceFd: 1 }, slot('Props')).value;
  expect(properties.map(({ value }) => value.type)).toEqual(['Float', 'Long', 'Fd']);
  const examples = [pod('Double', 0)];
  expect(jsonToPod({ default: 1, min: 0, max: 2 }, { ...slot('Props'), examples })).toEqual(
    choice('Range', ...[1, 0, 2].map((value) => pod('Double', value))),
  );
});

test('any JSON becomes a POD that can be sent, or is refused with its place', () => {
  const key = fc.constantFrom('volume', 'mute', 'channelMap', 'channelVolumes', 'params', 'device', 'id-00000999');
  const check = (json) => {
    let result = null;
    try {
      result = jsonToPod(json, slot('Props'));
    } catch (error) {
      return expect(error).toMatchObject({ reason: 'invalid', message: expect.stringMatching(/^Props/) });
    }
    expect(overTheWire(result).type).toBe('Object');
  };
  fc.assert(fc.property(fc.dictionary(key, fc.jsonValue(), { maxKeys: 2 }), (json) => void check(json)));
});

test.each([
  [
    '{ name = sink-1 rate: 48000, on = true list = [ FL "F R" ] } # note',
    { name: 'sink-1', rate: 48000, on: true, list: ['FL', 'F R'] },
  ],
  ['{ open = [', '{ open = ['],
  ['two words', 'two words'],
  ['['.repeat(99), '['.repeat(99)],
])("SPA's relaxed JSON %j reads as %j", (text, expected) => {
  expect(parseSpaJson(text)).toEqual(expected);
});

test('strict JSON is a part of it', () => {
  const check = (text) => void expect(parseSpaJson(text)).toEqual(JSON.parse(text));
  fc.assert(fc.property(fc.json({ maxDepth: 4, stringUnit: 'binary' }), check));
});
