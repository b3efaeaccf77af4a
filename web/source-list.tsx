import type { Source, SourceKind } from '../shared/sources.ts';
import { sourceHref } from './use-route.ts';

const KIND_NAMES: Record<SourceKind, string> = { camera: 'Camera', screen: 'Screen' };

export function describeSource({ kind, mode }: Source): string {
  const details = mode ? [`${mode.width}×${mode.height}`, mode.fps && `${Math.round(mode.fps)} fps`, mode.format] : [];
  return [KIND_NAMES[kind], ...details].filter(Boolean).join(' · ');
}

function Badge({ source: { online, error, viewers } }: { source: Source }) {
  if (!online) return <span class="badge">Offline</span>;
  if (error) return <span class="badge warning">Cannot play</span>;
  return viewers > 0 ? <span class="badge live">{viewers} watching</span> : null;
}

export function SourceList({ sources, selectedId }: { sources: Source[]; selectedId: string | undefined }) {
  const sorted = sources.toSorted((a, b) => a.name.localeCompare(b.name) || a.id.localeCompare(b.id));
  return (
    <nav class="sources" aria-label="Sources">
      <h2>Sources</h2>
      <ul>
        {sorted.map((source) => (
          <li key={source.id}>
            <a href={sourceHref(source.id)} aria-current={source.id === selectedId ? 'page' : undefined}>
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
