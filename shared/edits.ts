// The settings that change a source's picture before any output gets it.
import { EDIT_LIMITS } from './edit-geometry.ts';
import { exactly, nullable, text } from './schema.ts';
import { type Static, Type } from './typebox.ts';

/** These are fractions of the width and the height of the picture that the source shows with no edits. */
export type Point = [x: number, y: number];

/** Validation would turn null, which is how JSON writes NaN, into 0. So null passes as a type, and is then refused. */
const Fraction = Type.Unsafe<number>({ type: ['number', 'null'], not: { const: null }, minimum: 0, maximum: 1 });
const Point = Type.Unsafe<Point>(Type.Array(Fraction, { minItems: 2, maxItems: 2 }));
const Masks = Type.Array(Type.Array(Point, { minItems: 3, maxItems: EDIT_LIMITS.points }), {
  maxItems: EDIT_LIMITS.masks,
});

const Crop = exactly({ x: Fraction, y: Fraction, width: Fraction, height: Fraction });
export type Crop = Static<typeof Crop>;

const oneOfOrNull = <const Value extends string | number>(type: string, values: Value[], description: string) =>
  Type.Unsafe<Value | null>({ type: [type, 'null'], enum: [...values, null], description });

/** The edits, in the order in which they apply. */
export const EDIT_FIELDS = {
  masks: nullable(Masks, 'Polygons that are painted black. A point is [x, y], in fractions of the unedited picture'),
  crop: nullable(Crop, 'The part that is kept, in fractions of the unedited picture'),
  flip: oneOfOrNull('string', ['horizontal', 'vertical'], 'Mirrors the picture'),
  rotate: oneOfOrNull('integer', [90, 180, 270], 'In degrees, clockwise'),
  overlay: nullable(
    exactly({ text: text('{name}, {date} and {time} are filled in', EDIT_LIMITS.overlayCharacters) }),
    'A text that is drawn into the picture',
  ),
};

export type Edits = { [Key in keyof typeof EDIT_FIELDS]: NonNullable<Static<(typeof EDIT_FIELDS)[Key]>> };

/** A camera with masks or a crop that is away. */
export const MaskedTwin = Type.Object({ id: Type.String(), masks: EDIT_FIELDS.masks, crop: EDIT_FIELDS.crop });
export type MaskedTwin = Static<typeof MaskedTwin>;
