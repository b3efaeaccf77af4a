import { isAudio, type SourceKind } from '../shared/kinds.ts';
import type { Source } from '../shared/sources.ts';
import { sourceHref } from './use-route.ts';

const KIND_NAMES: Record<SourceKind, string> = {
  camera: 'Camera',
  screen: 'Screen',
  microphone: 'Microphone',
  speakers: 'Speakers',
  application: 'Program',
};

export function describeSource({ kind, mode, audio }: Source): string {
  const details = mode
    ? [`${mode.width}×${mode.height}`, mode.fps && `${Math.round(mode.fps)}\u00a0fps`, mode.format]
    : [];
  return [KIND_NAMES[kind], ...details, audio && 'with sound'].filter(Boolean).join(' · ');
}

function Badge({ source: { kind, online, error, viewers } }: { source: Source }) {
  if (!online) return <span class="badge">Offline</span>;
  if (error) return <span class="badge warning">Cannot play</span>;
  return viewers > 0 ? (
    <span class="badge live">
      {viewers} {isAudio(kind) ? 'listening' : 'watching'}
    </span>
  ) : null;
}

export function SourceList({ sources, selectedId }: { sources: Source[]; selectedId: string | undefined }) {
  const rank = ({ kind }: Source) => Object.keys(KIND_NAMES).indexOf(kind);
  const sorted = sources.toSorted(
    (a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name) || a.id.localeCompare(b.id),
  );
  return (
    <nav class="sources" aria-label="Sources">
      <h2>Sources</h2>
      <ul>
        {sorted.map((source) => (
          <li key={source.id}>
            <a class="card" href={sourceHref(source.id)} aria-current={source.id === selectedId ? 'page' : undefined}>
              <strong>{source.name}</strong>
              <Badge source={source} />
              <span class="muted">{describeSource(source)}</span>
            </a>
          </li>
        ))}
      </ul>
    </nav>
  );
}
