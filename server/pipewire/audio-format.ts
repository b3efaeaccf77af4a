import { type Pod, pod, podObject } from './pod.ts';
import { AUDIO_CHANNEL, AUDIO_FORMAT, FORMAT, MEDIA_SUBTYPE, MEDIA_TYPE, OBJECT, PARAM } from './spa.ts';

/** An EnumFormat value for interleaved stereo floats. PipeWire converts between it and any rate and channel count. */
export const stereoParam = (rate: number): Pod =>
  podObject(OBJECT.Format, PARAM.EnumFormat, {
    [FORMAT.mediaType]: pod('Id', MEDIA_TYPE.audio),
    [FORMAT.mediaSubtype]: pod('Id', MEDIA_SUBTYPE.raw),
    [FORMAT.AUDIO_format]: pod('Id', AUDIO_FORMAT.F32_LE),
    [FORMAT.AUDIO_rate]: pod('Int', rate),
    [FORMAT.AUDIO_channels]: pod('Int', 2),
    [FORMAT.AUDIO_position]: pod('Array', [pod('Id', AUDIO_CHANNEL.FL), pod('Id', AUDIO_CHANNEL.FR)]),
  });
