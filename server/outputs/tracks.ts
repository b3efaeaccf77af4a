// Chooses what a live stream carries, for the outputs that do not negotiate it.
import type { Caller } from '../access/grant.ts';
import { Refusal } from '../base/errors.ts';
import { type RenditionSpec, sendsCodec } from '../codecs/rendition-spec.ts';
import { isAudioCodec, isPixelFormat } from '../codecs/table.ts';
import type { Pairing } from '../hub/hub.ts';
import { SILENCE } from '../hub/paired-sound.ts';
import type { KeyframeNeed } from '../hub/periodic-keyframes.ts';
import { type Sources, select, selectPicture } from '../sources/selection.ts';

/** The codecs between which a viewer may choose, for a stream whose sound is compressed. */
export const AUDIO_CODEC_CHOICES = ['opus', 'aac'] as const;
export type AudioCodecChoice = (typeof AUDIO_CODEC_CHOICES)[number];

/** What one kind of stream carries. */
export interface TrackFormat {
  readonly video?: RenditionSpec;
  readonly audio?: RenditionSpec;
  /** Set if the picture needs periodic keyframes. */
  readonly keyframes?: KeyframeNeed;
  /** The stream can also be of a sound alone. */
  readonly isPictureOptional?: boolean;
  /** The stream has sound only if the request names one. */
  readonly isSilentByDefault?: boolean;
  /**
   * What happens to a stream that began without sound when its picture gets one. Most formats cannot add a track. Such a
   * stream `ends` if its clients connect again by themselves, and by default stays silent.
   */
  readonly onLateSound?: 'adds it' | 'ends';
}

export interface TrackRequest<Format extends TrackFormat = TrackFormat> {
  by: Caller;
  /** The sources that the viewer may have. */
  sources: Sources;
  sourceId: string;
  format: Format;
  /** The id of the sound to play in place of the paired one. */
  audio?: string | undefined;
  audioCodec?: AudioCodecChoice | undefined;
  /** With `always`, a picture that has no sound gets a silent track, in which a later sound is then heard. */
  audioTrack?: 'always' | undefined;
  /** The index on the ladder, which does not apply to raw pictures. */
  rendition?: number | undefined;
}

export interface StreamTrack {
  sourceId: string;
  spec: RenditionSpec;
  keyframes?: KeyframeNeed | undefined;
}

/** Returns what the stream would carry, with the picture first, or throws a Refusal. It starts nothing. */
export function tracksFor(request: TrackRequest): StreamTrack[] {
  const { sources, sourceId, format, audio: namedSound, audioCodec, audioTrack, rendition } = request;
  if (format.video && !format.isPictureOptional) selectPicture(sources, sourceId);
  const { video, audio } = select(sources, sourceId, namedSound);
  const tracks: StreamTrack[] = [];
  if (video && format.video) {
    const { codec } = format.video;
    const index = isPixelFormat(codec) ? undefined : rendition;
    const profile = sendsCodec(video, codec) ? format.video.profile : undefined;
    tracks.push({ sourceId: video.id, spec: { ...format.video, index, profile }, keyframes: format.keyframes });
  }
  const awaitsSound = namedSound === undefined && (audioTrack === 'always' || format.onLateSound === 'adds it');
  const soundId = audio?.id ?? (awaitsSound ? SILENCE : undefined);
  if (soundId !== undefined && format.audio && (namedSound || !format.isSilentByDefault)) {
    const hasChoice = AUDIO_CODEC_CHOICES.some((codec) => codec === format.audio?.codec);
    tracks.push({ sourceId: soundId, spec: hasChoice && audioCodec ? { codec: audioCodec } : format.audio });
  }
  if (tracks.length === 0) throw new Refusal('unsupported', `source ${sourceId} has no sound; name one with ?audio=`);
  return tracks;
}

/** Returns how the hub is to follow the paired sound, if these tracks have that. */
export function pairingOf(
  { sources, format, audio, audioTrack }: TrackRequest,
  tracks: readonly StreamTrack[],
): Pairing | undefined {
  const hasPicture = tracks.some(({ spec }) => !isAudioCodec(spec.codec));
  const follows = hasPicture && format.audio && !format.isSilentByDefault && audio === undefined;
  if (!follows) return undefined;
  return { sources, endsForSound: format.onLateSound === 'ends', startsSilent: audioTrack === 'always' };
}

export const sourceIdsOf = (tracks: readonly StreamTrack[]): string[] => tracks.map(({ sourceId }) => sourceId);
