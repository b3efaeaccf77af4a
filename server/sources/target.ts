// What a capture needs to know about its source.
import type { Edits } from '../../shared/edits.ts';
import type { ColourChoice, Mode } from '../../shared/sources.ts';
import type { VideoMode } from '../pipewire/video-format.ts';
import type { SourceNode } from './discovery.ts';
import type { Preference } from './preferences.ts';

/** What a user can change while a picture is captured. */
export interface Tuning {
  bitrate?: number | undefined;
  colour?: ColourChoice | undefined;
  /** Unset if the picture stays as it is. */
  edits?: PictureEdits | undefined;
  maxFps?: number | undefined;
  keepOn?: boolean | undefined;
}

export type PictureEdits = { [Key in keyof Edits]?: Edits[Key] | undefined } & {
  /** What the overlay shows for `{name}`. */
  name?: string | undefined;
};

/** Video has one node. Sound has any number of nodes, and is silent with none. */
export type VideoTarget = { node: SourceNode; mode: VideoMode; wantedMode: Mode | undefined; tuning: Tuning };
export type AudioTarget = { nodes: SourceNode[]; bitrate: number | undefined; channels: number[] | undefined };

export function tuningOf(settings: Preference, ownName: string): Tuning {
  const { bitrate, colour, maxFps, keepOn, crop, flip, rotate, overlay, label = ownName } = settings;
  const masks = settings.masks?.length ? settings.masks : undefined;
  const edits = { masks, crop, flip, rotate, overlay, name: overlay && label };
  return { bitrate, colour, maxFps, keepOn, edits: Object.values(edits).some(Boolean) ? edits : undefined };
}
