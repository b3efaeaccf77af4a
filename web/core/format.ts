import type { Holder, LinkStats, Mode } from '../../shared/client/index.ts';

export const bitrateText = (bits: number): string =>
  bits >= 1e6 ? `${+(bits / 1e6).toFixed(1)} Mbit/s` : `${Math.round(bits / 1e3)} kbit/s`;

export const percentText = (share: number): string => `${+(share * 100).toFixed(1)}%`;

export const timeText = (iso: string): string =>
  new Date(iso).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export const modeText = ({ width, height, fps }: Mode): string =>
  `${width}×${height}${fps ? `, ${+fps.toFixed(2)} fps` : ''}`;

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** Quotes text as one word for a POSIX shell. */
export const shellQuoted = (text: string | URL): string => `'${String(text).replaceAll("'", "'\\''")}'`;

export const linkText = ({ loss, roundTripMs }: LinkStats): string =>
  `${percentText(loss)} loss${roundTripMs === null ? '' : `, ${Math.round(roundTripMs)} ms`}`;

/** Returns the start of an issued token's id, which tells two of one name apart. The admin and users need none. */
export const tagOf = ({ id }: Holder): string => (/^[0-9a-f]{16}$/.test(id) ? `#${id.slice(0, 4)}` : '');

/** Joins the facts that there are. */
export const factsText = (...facts: (string | false | null | undefined)[]): string => facts.filter(Boolean).join(' · ');
