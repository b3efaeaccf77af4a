// The page of a share link: one source and nothing else. Its token is in the fragment.
import { render } from 'preact';
import { useEffect } from 'preact/hooks';
import { actWith } from './api.ts';
import { Screen } from './screen.tsx';
import { type Live, useLive } from './use-live.ts';

const NOTICES: Record<Live['status'], string> = {
  loading: 'Connecting…',
  live: 'The source is not here now. It plays as soon as it is back.',
  unreachable: 'The gateway cannot be reached. Trying again…',
  'signed-out': 'This link has expired or was revoked. Ask for a new one.',
};

function Watch() {
  const { status, token, sources } = useLive();
  const source = sources.find(({ id }) => id === token?.sources?.[0]);
  useEffect(() => {
    document.title = source?.name ?? 'Pipeglass';
  }, [source?.name]);
  return (
    <main>
      {source ? (
        <Screen key={source.id} source={source} />
      ) : (
        <div class="screen">
          <p role="status">{NOTICES[status]}</p>
        </div>
      )}
    </main>
  );
}

actWith(location.hash.slice(1));
addEventListener('hashchange', () => location.reload());
render(<Watch />, document.body);
