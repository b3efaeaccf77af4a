import { Holder } from './access.ts';
import { PUBLISHED_NAME } from './kinds.ts';
import { nullable } from './schema.ts';
import { type Static, Type } from './typebox.ts';

export const PublishParams = Type.Object({
  name: Type.String({ pattern: `^${PUBLISHED_NAME}$`, description: 'What programs on the box call it' }),
});

export const Publication = Type.Object({
  name: Type.String(),
  state: Type.Enum(['connecting', 'live', 'waiting'], { description: 'While waiting for its sender, its nodes stay' }),
  error: nullable(Type.String(), 'Why its last session ended, or what is wrong with its nodes'),
  token: Holder,
  address: Type.String(),
  startedAt: Type.String({ description: 'In ISO 8601' }),
  camera: nullable(Type.String(), 'Its node name and source id, once a picture has come'),
  microphone: nullable(Type.String(), 'Likewise, for sound'),
  playsOn: nullable(Type.String(), 'The id of the output that plays its sound'),
  isPlaying: Type.Boolean({ description: 'Its sound is linked to that output now' }),
  size: nullable(Type.Object({ width: Type.Integer(), height: Type.Integer() }), 'Of the camera; it never changes'),
  stats: Type.Object(
    {
      bytes: Type.Integer(),
      frames: Type.Integer(),
      loss: Type.Number({ description: 'The share of packets that were lately missing at first' }),
    },
    { description: 'Of the current session' },
  ),
});
export type Publication = Static<typeof Publication>;

export const Speakers = Type.Object({
  id: Type.String({ description: "The output's id as a source" }),
  name: Type.String(),
  online: Type.Boolean(),
});
export type Speakers = Static<typeof Speakers>;
