// A source's URLs, and the settings of other programs that use them.
import { type Outputs, Pipeglass, type Source } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { shellQuoted } from '../core/format.ts';

export type Entry = readonly [label: string, text: string];

export interface Group {
  title: string;
  note?: string;
  entries: Entry[];
}

export interface Access {
  source: Source;
  token: string;
  /** Whether the token reaches the sound that is paired with the picture. */
  hasSound: boolean;
  rtsp: Outputs['rtsp'];
  /** Where others reach the gateway. */
  root: URL;
}

const NO_RTSP = 'RTSP is off. Start Pipeglass with --rtsp-port 8554 for it.';

const urlOf = ({ source, token, root }: Access, route?: string, query = {}) =>
  new Pipeglass({ url: root }).sources.url(source.id, route, route ? { ...query, token } : {}).href;

const rtspUrlOf = ({ source, token, rtsp, root }: Access, scheme = 'rtsp') =>
  rtsp && `${scheme}://any:${token}@${root.hostname}:${rtsp.port}/${encodeURIComponent(source.id)}`;

const present = (entries: (readonly [string, string | null | false | undefined])[]) =>
  entries.filter((entry): entry is Entry => Boolean(entry[1]));

export function addresses(access: Access): Group {
  const { source, token, rtsp, root } = access;
  const hasPicture = !isAudio(source.kind);
  const file = hasPicture ? 'snapshot.jpg' : 'stream.mp4';
  const embed = `<script src="${root}pipeglass-player.js"></script>\n<pipeglass-player src="${urlOf(access)}" token="${token}" controls></pipeglass-player>`;
  const entries = present([
    ['WHEP', urlOf(access, 'whep')],
    ['RTSP', rtspUrlOf(access)],
    ['RTSPS', rtsp?.tls && rtspUrlOf(access, 'rtsps')],
    ['HLS', urlOf(access, 'hls/index.m3u8')],
    ['MJPEG', hasPicture && urlOf(access, 'stream.mjpeg')],
    ['ffplay', `ffplay -probesize 32 ${shellQuoted(urlOf(access, 'stream.mp4'))}`],
    ['curl', `curl -o ${file} ${shellQuoted(urlOf(access, file))}`],
    ['Embed in a page', embed],
  ]);
  return { title: 'URLs and commands', note: rtsp ? undefined : NO_RTSP, entries };
}

function frigate(access: Access): Group {
  const url = rtspUrlOf(access);
  const config = `cameras:
  ${JSON.stringify(access.source.id.replace(/[^\w-]/g, '_'))}:
    ffmpeg:
      output_args:
        record: ${access.hasSound ? 'preset-record-generic-audio-copy' : 'preset-record-generic'}
      inputs:
        - path: ${url}
          roles: [record]
        - path: ${url}/1
          roles: [detect]`;
  return { title: 'Frigate', note: url ? undefined : NO_RTSP, entries: present([['config.yml', url && config]]) };
}

const homeAssistant = (access: Access): Group => ({
  title: 'Home Assistant',
  note: 'Add the integration Generic Camera, and leave its user name and password empty.',
  entries: [
    ['Still image URL', urlOf(access, 'snapshot.jpg')],
    ['Stream source URL', rtspUrlOf(access) ?? urlOf(access, 'hls/index.m3u8')],
  ],
});

function mainsail(access: Access): Group {
  const { source, token, root } = access;
  // Mainsail adds `whep` to this URL, so the token is in the path.
  const base = new URL(`t/${token}/api/v1/sources/${encodeURIComponent(source.id)}/`, root).href;
  return {
    title: 'Mainsail and Fluidd',
    note: 'Add a webcam with one of these two services.',
    entries: [
      ['URL Stream, for WebRTC (MediaMTX)', base],
      ['URL Stream, for MJPEG-Streamer', urlOf(access, 'stream.mjpeg', { fps: 15 })],
      ['URL Snapshot', urlOf(access, 'snapshot.jpg')],
    ],
  };
}

export const programSettings = (access: Access): Group[] =>
  isAudio(access.source.kind) ? [] : [frigate(access), homeAssistant(access), mainsail(access)];
