import { EDIT_FIELDS, MaskedTwin } from './edits.ts';
import { AUDIO_KINDS, VIDEO_KINDS } from './kinds.ts';
import { nullable } from './schema.ts';
import { type Static, Type } from './typebox.ts';

/** This value stands in place of a source's id to ask for no sound. */
export const NO_AUDIO = 'none';

export const Mode = Type.Object({
  format: Type.String({ description: 'A pixel format such as YUY2, or a codec such as MJPG' }),
  width: Type.Integer(),
  height: Type.Integer(),
  fps: Type.Number({ description: '0 if a frame comes only when the picture changes' }),
});
export type Mode = Static<typeof Mode>;

const Sides = Type.Object({
  min: Type.Integer(),
  max: Type.Integer(),
  step: Type.Integer({ description: 'Counted from min' }),
});

export const ModeRange = Type.Object({
  format: Type.String(),
  width: Sides,
  height: Sides,
  fps: Type.Object({ min: Type.Number(), max: Type.Number() }),
});
export type ModeRange = Static<typeof ModeRange>;

const ColourChoice = Type.Object(
  {
    matrix: Type.Optional(Type.Enum(['bt601', 'bt709'])),
    range: Type.Optional(Type.Enum(['limited', 'full'])),
  },
  { additionalProperties: false, minProperties: 1 },
);
export type ColourChoice = Static<typeof ColourChoice>;

const ChannelChoice = Type.Array(Type.Integer({ minimum: 1, maximum: 128 }), { minItems: 2, maxItems: 2 });

const MaxFps = nullable(Type.Number({ minimum: 0.01, maximum: 1000 }), 'The most pictures a second that are encoded');
const KeepOn = nullable(Type.Boolean(), 'It is captured though nobody watches');
const IsRecorded = nullable(Type.Boolean(), 'It is recorded on the box, with its paired sound');

export const Source = Type.Object({
  id: Type.String({ description: 'The same after a replug or a restart' }),
  name: Type.String({ description: 'For people: the label, if one is set' }),
  nodeName: Type.String({ description: "PipeWire's node.name" }),
  kind: Type.Enum([...VIDEO_KINDS, ...AUDIO_KINDS]),
  online: Type.Boolean(),
  viewers: Type.Integer({ description: 'Live streams of this source' }),
  capturing: Type.Boolean({
    description: 'It is switched on: for a stream or a recording, by keepOn, or lately for a picture',
  }),
  devicePath: nullable(Type.String(), 'Such as /dev/video0; it tells two of one name apart'),
  formats: Type.Array(Mode, { description: 'Every video mode that the source lists, and common ones from its ranges' }),
  ranges: Type.Array(ModeRange, { description: 'Any mode within one of these can be chosen too' }),
  mode: nullable(Mode, 'The mode that a capture asks for'),
  chosenMode: nullable(Mode, 'The mode that a user chose; null for automatic'),
  label: nullable(Type.String(), 'The name that a user gave it'),
  bitrate: nullable(Type.Integer(), 'In bit/s, if a user set one'),
  colour: nullable(ColourChoice, 'How its pixels are read, if a user said so'),
  ...EDIT_FIELDS,
  maxFps: MaxFps,
  keepOn: KeepOn,
  record: IsRecorded,
  declared: nullable(Type.Array(Type.String()), 'If the config file names it: the settings that only that can change'),
  recording: Type.Boolean({ description: 'It is being recorded now, by itself or as the sound of a picture' }),
  recordingError: nullable(Type.String(), 'Why the disk does not take its recording'),
  maskedTwin: nullable(MaskedTwin, 'For an admin: it shows nothing, because it may be this camera in another port'),
  audio: nullable(Type.String(), 'The id of the sound that plays with it'),
  chosenAudio: nullable(Type.String(), `The sound that a user chose, or ${NO_AUDIO}; null for automatic`),
  channelCount: Type.Integer({ description: 'How many channels a sound has; 0 for a picture' }),
  channels: nullable(ChannelChoice, 'The channels that are heard on the left and the right, if a user chose them'),
  encoder: nullable(Type.String(), "What last made its H.264: libavcodec's name, or passthrough"),
  error: nullable(Type.String(), 'Why it cannot be captured, encoded or recorded, or has stalled'),
});
export type Source = Static<typeof Source>;

export const SourceChanges = Type.Partial(
  Type.Object({
    label: nullable(Type.String({ minLength: 1, maxLength: 200 }), 'A name for people'),
    mode: nullable(Mode, "One of the source's formats, or a mode within its ranges"),
    bitrate: nullable(Type.Integer({ minimum: 16_000, maximum: 100_000_000 }), 'In bit/s'),
    audio: nullable(Type.String(), `The id of a sound, or ${NO_AUDIO}`),
    colour: nullable(ColourChoice, 'For a source that states no colours, or the wrong ones'),
    channels: nullable(ChannelChoice, 'Which channels of a sound are heard on the left and the right, counted from 1'),
    ...EDIT_FIELDS,
    maxFps: MaxFps,
    keepOn: KeepOn,
    record: IsRecorded,
  }),
  { description: 'What is left out stays; null restores the default', additionalProperties: false },
);
export type SourceChanges = Static<typeof SourceChanges>;

/** A MIDI port has a source's fields, and no settings. */
export type MidiSource = Omit<Source, 'kind'> & { kind: 'midi' };

export const AnyKind = Type.Enum([...VIDEO_KINDS, ...AUDIO_KINDS, 'midi']);
export const AnySource = Type.Object({ ...Source.properties, kind: AnyKind });

export const SourceList = Type.Object({ sources: Type.Array(AnySource) });

export const SourceParams = Type.Object({
  id: Type.String({ description: "The source's id, such as demo-camera. GET /api/v1/sources lists them" }),
});

export const AudioChoice = Type.Optional(
  Type.String({ description: `The id of the sound to play with a picture instead of its paired one, or ${NO_AUDIO}` }),
);

export const RenditionChoice = Type.Optional(
  Type.Integer({
    minimum: 0,
    maximum: 3,
    description: 'The best to send: 0 is the full picture, and each next one has 40% of the pixels and bits',
  }),
);
