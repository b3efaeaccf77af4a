// How recordings are named: KIND/ID/DAY/FILE. A name says all that a listing needs, so no index is kept on the disk.
import { AUDIO_KINDS, VIDEO_KINDS } from '../../shared/kinds.ts';
import type { Source } from '../../shared/sources.ts';

export const KINDS = [...VIDEO_KINDS, ...AUDIO_KINDS];

/** All that is needed to decide who may see a source, also after it is forgotten. */
export type SourceRef = Pick<Source, 'id' | 'kind'>;

/** When a file begins. */
export interface Stamp {
  /** The time on the wall clock, which may have been wrong. */
  readonly startMs: number;
  /** Each start of the gateway that records is a launch. A later one has a higher number. */
  readonly launch: number;
  /** The time since the start of that launch, on a clock that never steps. */
  readonly sinceLaunchMs: number;
}

export interface Extent {
  readonly lengthMs: number;
  readonly bytes: number;
}

/** One file. Its extent is that of the part that can be read. */
export interface Recording extends Stamp, Extent {
  readonly source: SourceRef;
  readonly name: string;
  /** The file is being written, or was when its gateway ended. */
  readonly isOpen: boolean;
}

const NAME =
  /^(\d{4}-\d\d-\d\dT\d\d)-(\d\d)-(\d\d\.\d{3}Z)_launch(\d{1,9})_at(\d{1,15})_(?:open|len(\d{1,9})_size(\d{1,15}))\.mp4$/;

/** Whether a text can be a source's id. One that cannot must not become a path. */
export const isSourceId = (text: string): boolean => /^\w[\w.-]{0,200}$/.test(text);
export const isDay = (text: string): boolean => /^\d{4}-\d\d-\d\d$/.test(text) && Date.parse(text) >= 0;
export const dayOf = (timeMs: number): string => new Date(timeMs).toISOString().slice(0, 10);

/** Paths are relative to the recordings folder. */
export const folderOf = ({ kind, id }: SourceRef, day?: string): string => `${kind}/${id}${day ? `/${day}` : ''}`;
export const pathOf = ({ source, startMs, name }: Pick<Recording, 'source' | 'startMs' | 'name'>): string =>
  `${folderOf(source, dayOf(startMs))}/${name}`;

/** A file gets its extent into its name when it is finished. The name has no colon, which FAT and SMB forbid. */
export function nameOf({ startMs, launch, sinceLaunchMs }: Stamp, extent?: Extent): string {
  const start = new Date(startMs).toISOString().replaceAll(':', '-');
  return `${start}_launch${launch}_at${sinceLaunchMs}_${extent ? `len${extent.lengthMs}_size${extent.bytes}` : 'open'}.mp4`;
}

/** Returns undefined for a name that the gateway would not have given in that folder. An open file's extent is 0. */
export function parseName(source: SourceRef, day: string, name: string): Recording | undefined {
  const [, hour, minute, second, launch, sinceLaunchMs, lengthMs, bytes] = NAME.exec(name) ?? [];
  const startMs = Date.parse(`${hour}:${minute}:${second}`);
  if (!name.startsWith(day) || Number.isNaN(startMs)) return undefined;
  return {
    source,
    name,
    startMs,
    launch: Number(launch),
    sinceLaunchMs: Number(sinceLaunchMs),
    lengthMs: Number(lengthMs ?? 0),
    bytes: Number(bytes ?? 0),
    isOpen: bytes === undefined,
  };
}

export const endOf = ({ startMs, lengthMs }: Recording): number => startMs + lengthMs;

/** Sorts into the order in which files were recorded, whatever the wall clock said. */
export const inOrderOfRecording = (a: Stamp, b: Stamp): number =>
  a.launch - b.launch || a.sinceLaunchMs - b.sinceLaunchMs;
