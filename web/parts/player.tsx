import { type ComponentChildren, h, type Ref } from 'preact';
import { api } from '../core/api.ts';
import type { PipeglassPlayer } from '../player/api.ts';

/** Tiles do not use MJPEG. A browser allows six HTTP streams to a host, and the API needs one. */
export const TILE_TRANSPORTS = 'webrtc webcodecs mse';

export interface PlayerProps {
  sourceId: string;
  token?: string;
  audio?: string;
  rendition?: string;
  transports?: string;
  controls?: boolean;
  element?: Ref<PipeglassPlayer>;
  children?: ComponentChildren;
}

/** Wraps the same element that other sites embed. Without a token it uses the cookie. */
export const Player = ({ sourceId, element, children, ...attributes }: PlayerProps) =>
  h<Record<string, unknown>>(
    'pipeglass-player',
    { src: api.sources.url(sourceId).href, ref: element, ...attributes },
    children,
  );
