import { type Static, Type } from 'typebox';

export const SourceKind = Type.Enum(['camera', 'screen']);
export type SourceKind = Static<typeof SourceKind>;

export const Mode = Type.Object({
  format: Type.String({ description: 'A pixel format such as YUY2, or a codec such as MJPG' }),
  width: Type.Integer(),
  height: Type.Integer(),
  fps: Type.Number({ description: '0 if a frame comes only when the picture changes' }),
});
export type Mode = Static<typeof Mode>;

export const Source = Type.Object({
  id: Type.String({ description: 'The same after a replug or a restart' }),
  name: Type.String({ description: 'For people' }),
  nodeName: Type.String({ description: "PipeWire's node.name" }),
  kind: SourceKind,
  online: Type.Boolean(),
  viewers: Type.Integer({ description: 'Live streams of this source' }),
  formats: Type.Array(Mode, { description: 'Every mode that the source offers' }),
  mode: Type.Union([Mode, Type.Null()], { description: 'The mode that a capture asks for' }),
  error: Type.Union([Type.String(), Type.Null()], { description: 'Why it cannot be captured, if so' }),
});
export type Source = Static<typeof Source>;

export const SourceList = Type.Object({ sources: Type.Array(Source) });

export const SourceParams = Type.Object({ id: Type.String({ description: "The source's id" }) });
