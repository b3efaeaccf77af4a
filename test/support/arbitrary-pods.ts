import fc from 'fast-check';
import { CHOICE_KINDS, pod } from '../../server/pipewire/pod.ts';

export const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
export const long = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
export const record = (shape) => fc.record(shape, { noNullPrototype: true });
const of = (type, values) => values.map((value) => pod(type, value));
const FIXED_SIZE = [
  of('Bool', fc.boolean()),
  of('Id', word),
  of('Int', fc.integer()),
  of('Long', long),
  of('Fd', long),
  of('Float', fc.float()),
  of('Double', fc.double()),
  of('Rectangle', record({ width: word, height: word })),
  of('Fraction', record({ num: word, denom: word })),
];
const items = fc.oneof(...FIXED_SIZE.map((kind) => fc.array(kind, { maxLength: 4 })));
export const { anyPod } = fc.letrec((tie) => {
  const few = (item) => fc.array(item, { maxLength: 3 });
  const value = tie('anyPod');
  return {
    anyPod: fc.oneof(
      { maxDepth: 4 },
      of('None', fc.constant(null)),
      fc.oneof(...FIXED_SIZE),
      of('String', fc.string({ unit: 'grapheme' })),
      ...['Bytes', 'Bitmap', 'Pointer'].map((type) => of(type, fc.uint8Array())),
      of('Unknown', record({ typeId: fc.integer({ min: 20 }), body: fc.uint8Array() })),
      of('Array', items),
      of('Choice', record({ kind: fc.constantFrom(...CHOICE_KINDS), flags: word, values: items })),
      of('Struct', few(value)),
      of('Object', record({ objectType: word, id: word, properties: few(record({ key: word, flags: word, value })) })),
      of('Sequence', record({ unit: word, controls: few(record({ offset: word, controlType: word, value })) })),
    ),
  };
});
