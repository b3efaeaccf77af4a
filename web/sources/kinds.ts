import { AppWindow, type IconNode, Mic, Monitor, Video, Volume2 } from 'lucide';
import type { Source, SourceKind } from '../../shared/client/index.ts';
import type { Option } from '../parts/form.tsx';

export const KINDS: Record<SourceKind, { heading: string; one: string; icon: IconNode }> = {
  camera: { heading: 'Cameras', one: 'Camera', icon: Video },
  screen: { heading: 'Screens', one: 'Screen', icon: Monitor },
  microphone: { heading: 'Microphones', one: 'Microphone', icon: Mic },
  speakers: { heading: 'Speakers', one: 'What an output plays', icon: Volume2 },
  application: { heading: 'Applications', one: "A program's sound", icon: AppWindow },
};

/** A longer node name is a device's, and made for machines. */
const MAX_NODE_NAME_LENGTH = 32;

/** Returns a text that tells a source from another of the same kind and name, if there is such a one. */
export function distinctionOf(source: Source, all: Source[]): string | undefined {
  const twins = all.filter(({ id, kind, name }) => id !== source.id && kind === source.kind && name === source.name);
  if (twins.length === 0) return undefined;
  const { id, devicePath, nodeName } = source;
  if (devicePath && twins.every((twin) => twin.devicePath !== devicePath)) return devicePath;
  const isReadable = nodeName && nodeName.length <= MAX_NODE_NAME_LENGTH;
  if (isReadable && twins.every((twin) => twin.nodeName !== nodeName)) return nodeName;
  return `no. ${twins.filter((twin) => twin.id < id).length + 1}`;
}

export function fullNameOf(source: Source, all: Source[]): string {
  const distinction = distinctionOf(source, all);
  return distinction ? `${source.name} (${distinction})` : source.name;
}

export const optionsOf = (sources: Source[]): Option[] =>
  sources.map((source) => {
    const isAmbiguous = sources.some(({ name, kind }) => name === source.name && kind !== source.kind);
    // A program is offline whenever it is silent.
    const isAway = !source.online && source.kind !== 'application';
    return [
      source.id,
      fullNameOf(source, sources) + (isAmbiguous ? ` (${source.kind})` : '') + (isAway ? ' (offline)' : ''),
    ];
  });

/** Adds an option for a stored id whose source is not listed, so that its menu is not blank. */
export const withStored = (options: Option[], id: string | null | undefined): Option[] =>
  !id || options.some(([key]) => key === id) ? options : [...options, [id, `${id} (not here now)`]];
