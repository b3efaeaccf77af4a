// The playlists of HLS (RFC 8216), and the segments that they name.
import { nowUs } from '../../base/clock.ts';
import type { Period, Segment } from './segmenter.ts';

export const MEDIA_PLAYLIST = 'media.m3u8';

/** A playlist names this much. A segment is kept for as long again, for a player that has an older playlist. */
const LISTED_US = 6_000_000;
const KEPT_US = 2 * LISTED_US + 2_000_000;

export interface Entry extends Segment {
  readonly sequence: number;
  /** How many discontinuities came before it. */
  readonly discontinuities: number;
  /** When it begins, on the wall clock. */
  readonly date: Date;
}

export const initNameOf = ({ discontinuities }: Entry): string => `init-${discontinuities}.mp4`;
export const segmentNameOf = ({ sequence }: Entry): string => `${sequence}.m4s`;

const asText = (lines: string[]) => ['#EXTM3U', '#EXT-X-VERSION:6', ...lines, ''].join('\n');

export interface Variant {
  uri: string;
  bitrate: number;
  codecStrings: string[];
}

export const multivariantPlaylist = ({ uri, bitrate, codecStrings }: Variant): string =>
  asText([`#EXT-X-STREAM-INF:BANDWIDTH=${Math.ceil(bitrate)},CODECS="${codecStrings.join()}"`, uri]);

/** The newest segments of one viewer. */
export class Playlist {
  #entries: Entry[] = [];
  #lastPeriod: Period | undefined;
  #sequence = 0;
  #discontinuities = -1;

  /** The oldest comes first. */
  get entries(): readonly Entry[] {
    return this.#entries;
  }

  add(segment: Segment): void {
    if (segment.period !== this.#lastPeriod) this.#discontinuities++;
    this.#lastPeriod = segment.period;
    const ageUs = nowUs() - (segment.frames[0]?.frame.timeUs ?? 0);
    const date = new Date(Date.now() - ageUs / 1000);
    this.#entries.push({ ...segment, sequence: this.#sequence++, discontinuities: this.#discontinuities, date });
    this.#entries = this.#newest(KEPT_US);
  }

  text(): string {
    const listed = this.#newest(LISTED_US);
    const lines = listed.flatMap((entry, index) => {
      const isNewPeriod = entry.period !== listed[index - 1]?.period;
      return [
        ...(isNewPeriod && index > 0 ? ['#EXT-X-DISCONTINUITY'] : []),
        ...(isNewPeriod ? [`#EXT-X-MAP:URI="${initNameOf(entry)}"`] : []),
        `#EXT-X-PROGRAM-DATE-TIME:${entry.date.toISOString()}`,
        `#EXTINF:${((entry.endUs - entry.startUs) / 1e6).toFixed(5)},`,
        segmentNameOf(entry),
      ];
    });
    return asText([
      '#EXT-X-TARGETDURATION:1',
      `#EXT-X-MEDIA-SEQUENCE:${listed[0]?.sequence ?? 0}`,
      `#EXT-X-DISCONTINUITY-SEQUENCE:${listed[0]?.discontinuities ?? 0}`,
      ...lines,
    ]);
  }

  #newest(spanUs: number): Entry[] {
    const endUs = this.#entries.at(-1)?.endUs ?? 0;
    return this.#entries.filter((entry) => entry.endUs > endUs - spanUs);
  }
}
