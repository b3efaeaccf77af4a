import { AUDIO_KINDS, VIDEO_KINDS } from './kinds.ts';
import { type Static, Type } from './typebox.ts';

export const Span = Type.Object({
  start: Type.String({ description: 'In RFC 3339' }),
  end: Type.String({ description: 'In RFC 3339' }),
});
export type Span = Static<typeof Span>;

export const SpanList = Type.Object({
  spans: Type.Array(Span, { description: 'The unbroken stretches, from the first to the last' }),
});

export const RecordedSource = Type.Object({
  id: Type.String({ description: "The source's id, which may no longer be listed" }),
  kind: Type.Enum([...VIDEO_KINDS, ...AUDIO_KINDS]),
});
export type RecordedSource = Static<typeof RecordedSource>;

export const RecordedSourceList = Type.Object({ sources: Type.Array(RecordedSource) });
