import type { Source } from '../shared/sources.ts';
import { signOut } from './api.ts';
import logo from './logo.svg';
import { Player } from './player.tsx';
import { SignIn } from './sign-in.tsx';
import { SourceList } from './source-list.tsx';
import { useRoute } from './use-route.ts';
import { useSources } from './use-sources.ts';

function Sources({ sources, selectedId }: { sources: Source[]; selectedId: string | undefined }) {
  if (sources.length === 0) {
    return (
      <div class="panel">
        <h2>No sources yet</h2>
        <p class="muted">
          Plug in a camera and it appears here. For a test picture, start Pipeglass with <code>--demo</code>.
        </p>
      </div>
    );
  }
  const selected = sources.find(({ id }) => id === selectedId);
  return (
    <div class="workspace">
      <SourceList sources={sources} selectedId={selectedId} />
      {selected ? (
        <Player key={selected.id} source={selected} />
      ) : (
        <div class="screen empty">
          <p>{selectedId ? 'That source is not here now.' : 'Choose a source. Nothing is captured until you do.'}</p>
        </div>
      )}
    </div>
  );
}

export function App() {
  const { status, sources } = useSources();
  const { sourceId, isExpiredLink } = useRoute();
  const hasSources = status === 'live' || sources.length > 0;
  return (
    <>
      <header>
        <img src={logo} alt="" width="28" height="28" />
        <h1>Pipeglass</h1>
        {status === 'live' && (
          <button type="button" class="button" onClick={() => signOut().then(() => location.reload())}>
            Sign out
          </button>
        )}
      </header>
      <main>
        {status === 'unreachable' && (
          <p class="banner" role="alert">
            The gateway cannot be reached. Trying again…
          </p>
        )}
        {status === 'signed-out' && <SignIn isExpiredLink={isExpiredLink} />}
        {hasSources && <Sources sources={sources} selectedId={sourceId} />}
      </main>
    </>
  );
}
