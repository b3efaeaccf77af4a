// What a recording holds: H.264, AAC or both. The leading track is the picture if there is one.
import { isAudio, type SourceKind } from '../../shared/kinds.ts';
import { AAC_SAMPLES } from '../codecs/aac.ts';
import { SOUND } from '../codecs/sound.ts';
import { CODECS } from '../codecs/table.ts';
import { initSegment, type Keyframe } from '../mp4/init-segment.ts';

export const RECORDED_CODECS = { picture: 'h264', sound: 'aac' } as const;
const VIDEO = CODECS[RECORDED_CODECS.picture];
const AUDIO = CODECS[RECORDED_CODECS.sound];

export const TRACK_ID = { leading: 1, pairedSound: 2 };
export const TIMESCALE = { picture: 90_000, sound: SOUND.rate };
/** One sample of the sound's track, in ticks. */
export const SOUND_TICKS = AAC_SAMPLES;
export const SILENCE = AUDIO.mp4.examplePacket;

/** Returns the ticks in a second of the leading track. */
export const timescaleOf = (kind: SourceKind): number => (isAudio(kind) ? TIMESCALE.sound : TIMESCALE.picture);

export const pictureAsSample = VIDEO.mp4.toSample;

/** Reads a picture's format from a stored keyframe. Throws a RangeError if that is damaged. */
export function keyframeIn(sample: Buffer): Keyframe {
  const data = VIDEO.mp4.fromSample?.(sample);
  const [size] = data ? VIDEO.sizesIn(data) : [];
  if (!data || !size) throw new RangeError('a keyframe states no size');
  return { data, width: size.width, height: size.height };
}

/** Returns the `ftyp` and `moov` boxes of a fragmented MP4 with those tracks. */
export async function describeTracks(keyframe: Keyframe | undefined, hasSound: boolean): Promise<Buffer> {
  const video = keyframe && { codec: VIDEO, keyframe, timescale: TIMESCALE.picture };
  return (await initSegment({ video, audio: hasSound ? AUDIO : undefined })).bytes;
}
