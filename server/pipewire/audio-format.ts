import { type Pod, pod, podObject } from './pod.ts';
import { AUDIO_CHANNEL, AUDIO_FORMAT, FORMAT, MEDIA_SUBTYPE, MEDIA_TYPE, OBJECT, PARAM } from './spa.ts';

/**
 * Returns an EnumFormat value for interleaved floats, stereo by default. PipeWire converts between this format and any
 * other.
 */
export const soundParam = (rate: number, positions: readonly number[] = [AUDIO_CHANNEL.FL, AUDIO_CHANNEL.FR]): Pod =>
  podObject(OBJECT.Format, PARAM.EnumFormat, {
    [FORMAT.mediaType]: pod('Id', MEDIA_TYPE.audio),
    [FORMAT.mediaSubtype]: pod('Id', MEDIA_SUBTYPE.raw),
    [FORMAT.AUDIO_format]: pod('Id', AUDIO_FORMAT.F32_LE),
    [FORMAT.AUDIO_rate]: pod('Int', rate),
    [FORMAT.AUDIO_channels]: pod('Int', positions.length),
    [FORMAT.AUDIO_position]: pod(
      'Array',
      positions.map((position) => pod('Id', position)),
    ),
  });
