// Checks that a source can give what a request asks of it.
import { cropInPixels, EDIT_LIMITS, PIXEL_NOISE } from '../../shared/edit-geometry.ts';
import type { Crop } from '../../shared/edits.ts';
import { isAudio } from '../../shared/kinds.ts';
import { type Mode, NO_AUDIO, type Source, type SourceChanges } from '../../shared/sources.ts';
import { Refusal } from '../base/errors.ts';
import { isWithin } from './mode-ranges.ts';
import { canCapture, isSameMode } from './modes.ts';

export interface Sources {
  get(id: string): Source;
  list(): Source[];
}

export const noSuchSource = (id: string): Refusal =>
  new Refusal('not-found', `there is no source ${JSON.stringify(id)}`);

/** The sources of one stream. At least one of the two is set. */
export interface Selection {
  video?: Source;
  audio?: Source;
}

export function soundNamed(sources: Sources, id: string): Source | undefined {
  if (id === NO_AUDIO) return undefined;
  const source = sources.get(id);
  if (!isAudio(source.kind))
    throw new Refusal('invalid', `audio names ${id}, which is a ${source.kind} and has no sound`);
  return source;
}

/** Returns the sound that is paired with a picture, if that is listed among these sources. */
export function pairedSoundOf(sources: Sources, pictureId: string): Source | undefined {
  const all = sources.list();
  const audio = all.find(({ id }) => id === pictureId)?.audio;
  return all.find(({ id, kind }) => id === audio && isAudio(kind));
}

/** Selects a source, with the sound that `audio` names or else its paired sound. */
export function select(sources: Sources, id: string, audio?: string): Selection {
  const source = sources.get(id);
  // A program's source is offline between two sounds, so that is no error. Its listeners hear silence, as they do while
  // a paired sound is offline.
  if (!source.online && source.kind !== 'application') throw new Refusal('offline', `source ${id} is offline`);
  if (isAudio(source.kind)) {
    if (audio !== undefined) throw new Refusal('invalid', `source ${id} is a sound itself: leave out audio`);
    return { audio: source };
  }
  return { video: source, audio: audio === undefined ? pairedSoundOf(sources, id) : soundNamed(sources, audio) };
}

/** Returns the id of a video source that is online. Throws a Refusal for any other. */
export function selectPicture(sources: Sources, id: string): string {
  if (!select(sources, id).video) throw new Refusal('unsupported', `source ${id} is a sound and has no picture`);
  return id;
}

const OF_PICTURES = ['mode', 'audio', 'colour', 'masks', 'crop', 'flip', 'rotate', 'overlay', 'maxFps'] as const;

export function assertFitting(sources: Sources, source: Source, changes: SourceChanges): void {
  const { mode, audio, crop, channels } = changes;
  const ofPictures = OF_PICTURES.find((key) => changes[key]);
  if (isAudio(source.kind) && ofPictures) {
    const setting = ofPictures === 'audio' ? 'paired audio' : ofPictures;
    throw new Refusal('invalid', `source ${source.id} is a sound: it has no ${setting}`);
  }
  if (audio) soundNamed(sources, audio);
  if (mode) assertOffered(source, mode);
  if (crop) assertCropFits(crop, mode ?? source.mode);
  if (channels) assertHasChannels(source, channels);
}

function assertCropFits(crop: Crop, mode: Mode | null): void {
  if (crop.x + crop.width > 1 + PIXEL_NOISE) throw new Refusal('invalid', 'crop: x and width add up to more than 1');
  if (crop.y + crop.height > 1 + PIXEL_NOISE) throw new Refusal('invalid', 'crop: y and height add up to more than 1');
  if (!mode) return;
  const { width, height } = cropInPixels(crop, mode);
  const least = EDIT_LIMITS.leastCropPixels;
  if (Math.min(width, height) >= least) return;
  const kept = `${width}x${height} pixels of ${mode.width}x${mode.height}, rounded inwards to pairs`;
  throw new Refusal('invalid', `crop keeps ${kept}; the least is ${least}x${least}`);
}

function assertOffered({ id, formats, ranges }: Source, mode: Mode): void {
  const isOffered = formats.some((each) => isSameMode(each, mode)) || ranges.some((each) => isWithin(each, mode));
  if (isOffered && canCapture(mode)) return;
  const wanted = `${mode.format} ${mode.width}x${mode.height} at ${mode.fps} fps`;
  const offers = ranges.length > 0 ? 'formats and ranges' : 'formats';
  throw new Refusal('invalid', `${wanted} is not among the ${offers} of ${id} that can be captured`);
}

function assertHasChannels({ id, kind, channelCount }: Source, channels: number[]): void {
  if (!isAudio(kind)) throw new Refusal('invalid', `source ${id} is a ${kind}: set channels on its sound`);
  const missing = channels.find((channel) => channel > channelCount);
  if (missing) throw new Refusal('invalid', `source ${id} has no channel ${missing}: it has ${channelCount}`);
}
