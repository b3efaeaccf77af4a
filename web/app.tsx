import { includesScope } from '../shared/scopes.ts';
import { signOut } from './api.ts';
import { Desktop } from './desktop.tsx';
import logo from './logo.svg';
import { Player } from './player.tsx';
import { SignIn } from './sign-in.tsx';
import { SourceList } from './source-list.tsx';
import { type Live, useLive } from './use-live.ts';
import { useRoute } from './use-route.ts';

function Hint({ live: { sources, token }, selectedId }: { live: Live; selectedId: string | undefined }) {
  if (selectedId) return <p>That source is not here now.</p>;
  if (sources.length > 0) return <p>Choose a source. Nothing is captured until you do.</p>;
  if (!token?.scopes.includes('admin')) return <p>No sources yet that your token reaches.</p>;
  return (
    <p>
      <span>
        No sources yet. Plug in a camera or share a screen, and it appears here. For a test picture, start Pipeglass
        with <code>--demo</code>.
      </span>
    </p>
  );
}

function Workspace({ live, selectedId }: { live: Live; selectedId: string | undefined }) {
  const { sources, token, camera, screencasts } = live;
  const selected = sources.find(({ id }) => id === selectedId);
  const mayAskDesktop = token && includesScope(token.scopes, 'control') && (camera || screencasts);
  return (
    <div class="workspace">
      <div class="sidebar">
        {sources.length > 0 && <SourceList sources={sources} selectedId={selectedId} />}
        {mayAskDesktop && <Desktop camera={camera} screencasts={screencasts} />}
      </div>
      {selected ? (
        <Player key={selected.id} source={selected} />
      ) : (
        <div class="screen empty">
          <Hint live={live} selectedId={selectedId} />
        </div>
      )}
    </div>
  );
}

export function App() {
  const live = useLive();
  const { status, sources } = live;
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
        {hasSources && <Workspace live={live} selectedId={sourceId} />}
      </main>
    </>
  );
}
