// What an RTSP URL names: rtsp://BOX:PORT/{id}, perhaps with a rendition, a query and a track.
import { unescape as percentDecoded } from 'node:querystring';
import { AUDIO_CODEC_CHOICES, type TrackRequest } from '../tracks.ts';
import { RtspError } from './message.ts';

/** Clients add a track's name after the query or before it, and may leave a slash at the end of either. */
const TRACK = /\/trackID=(\d)/;
const PARTS = /^(?<scheme>rtsps?:\/\/)(?:[^/?]*@)?(?<host>[^/?]*)(?<path>[^?]*?)\/*(?:\?(?<query>.*?)\/*)?$/i;
const PATH = /^\/([^/]+)(?:\/([0-3]))?$/;

export interface StreamUrl {
  /** The stream's own URL, which ends in a slash. A track's name is relative to it. */
  readonly base: string;
  readonly choices: Pick<TrackRequest, 'sourceId' | 'rendition' | 'audio' | 'audioCodec'>;
  readonly token: string | undefined;
  readonly track: number | undefined;
}

export const trackNameOf = (index: number): string => `trackID=${index}`;

export function readUrl(url: string): StreamUrl {
  const track = url.match(TRACK)?.[1];
  const { scheme, host, path = '', query } = url.replace(TRACK, '').match(PARTS)?.groups ?? {};
  if (!scheme) throw new RtspError(400, 'the URL does not begin with rtsp://');
  const [, id, rendition] = path.match(PATH) ?? [];
  if (!id) throw new RtspError(404, "the path must be a source's id, and may go on with /1, /2 or /3");
  const parameters = new URLSearchParams(query);
  const wanted = parameters.get('audioCodec');
  const audioCodec = AUDIO_CODEC_CHOICES.find((codec) => codec === wanted);
  if (wanted !== null && !audioCodec)
    throw new RtspError(400, `audioCodec must be ${AUDIO_CODEC_CHOICES.join(' or ')}`);
  const audio = parameters.get('audio') ?? undefined;
  return {
    base: `${scheme}${host}${path}${query ? `?${query}` : ''}/`,
    choices: { sourceId: percentDecoded(id), rendition: Number(rendition ?? 0), audio, audioCodec },
    token: parameters.get('token') ?? undefined,
    track: track === undefined ? undefined : Number(track),
  };
}
