import { json, nullable } from './schema.ts';
import { type Static, Type } from './typebox.ts';

export const Control = Type.Object({
  name: Type.String({ description: 'The key by which it is changed' }),
  description: Type.String(),
  type: Type.Enum(['boolean', 'integer', 'number', 'menu']),
  perChannel: Type.Boolean({ description: 'Its value is a list. A single value sets every channel' }),
  value: json('Null if the node does not report it'),
  default: json('What the node gives as the default. Some give the current value'),
  kept: Type.Boolean({ description: 'It was set through the API, and is set again after a replug or a restart' }),
  min: nullable(Type.Number(), 'Null if there is no range'),
  max: nullable(Type.Number(), 'Null if there is no range'),
  step: nullable(Type.Number(), 'Counted from min'),
  options: Type.Array(Type.Object({ value: json('What to send'), label: Type.String() }), { description: 'Of a menu' }),
});
export type Control = Static<typeof Control>;

export const ControlList = Type.Object({ controls: Type.Array(Control) });

export const ControlChanges = Type.Record(
  Type.String(),
  json("The new value, a menu option's label, or null to reset it"),
  {
    description: 'By name. What is left out stays',
  },
);
export type ControlChanges = Static<typeof ControlChanges>;
