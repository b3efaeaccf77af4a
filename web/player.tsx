import { isAudio } from '../shared/kinds.ts';
import type { Source } from '../shared/sources.ts';
import { apiUrl } from './api.ts';
import { isPlayable, Screen } from './screen.tsx';
import { describeSource } from './source-list.tsx';

export function Player({ source }: { source: Source }) {
  return (
    <section class="player" aria-label={source.name}>
      <Screen source={source} />
      <div class="caption">
        <div>
          <h2>{source.name}</h2>
          <p class="muted">{describeSource(source)}</p>
        </div>
        {isPlayable(source) && !isAudio(source.kind) && (
          <a class="button" href={apiUrl(`sources/${source.id}/snapshot.jpg`).href} download={`${source.id}.jpg`}>
            Save snapshot
          </a>
        )}
      </div>
    </section>
  );
}
