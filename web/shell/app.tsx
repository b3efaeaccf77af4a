import { Compass, Lock } from 'lucide';
import { useEffect, useRef } from 'preact/hooks';
import { type Live, LiveContext, useConnection } from '../core/live.ts';
import { href, useRoute } from '../core/route.ts';
import { Empty, Loading } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { stopPublishing } from '../publish/publisher.ts';
import { Header } from './header.tsx';
import { SignIn } from './sign-in.tsx';
import { VIEWS, viewsFor } from './views.tsx';

function CurrentView({ live, view, detail }: { live: Live; view: string; detail: string | undefined }) {
  const wanted = VIEWS.find(({ name }) => name === view);
  const home = <a href={href('')}>Go to the start</a>;
  if (wanted && viewsFor(live.token).includes(wanted)) return <wanted.Content detail={detail} />;
  return wanted ? (
    <Page title={wanted.label}>
      <Empty icon={Lock} title="Your token does not reach this">
        It needs the scope <code>{wanted.scopes?.join(' or ')}</code>. Ask an admin for a token that has it. {home}.
      </Empty>
    </Page>
  ) : (
    <Page title="Not found">
      <Empty icon={Compass} title="There is no such view">
        {home}.
      </Empty>
    </Page>
  );
}

export function App() {
  const { status, live, refusal } = useConnection();
  const route = useRoute();
  const main = useRef<HTMLElement>(null);
  const signedIn = status === 'refused' ? undefined : live;
  const view = route.view ?? (signedIn ? viewsFor(signedIn.token)[0]?.name : undefined) ?? '';

  // The focus moves to the new view, because the link that had it may have gone with the old one.
  useEffect(() => {
    if (document.activeElement === document.body && status === 'live') main.current?.focus({ preventScroll: true });
  }, [route.view, route.detail]);
  useEffect(() => {
    if (status === 'refused') void stopPublishing();
  }, [status]);

  return (
    <LiveContext.Provider value={signedIn}>
      <Header token={signedIn?.token} view={view} />
      <main ref={main} tabIndex={-1}>
        {status === 'unreachable' && (
          <p class="banner" role="alert">
            The gateway cannot be reached. Check that it runs; this page keeps trying.
          </p>
        )}
        {status === 'loading' && <Loading />}
        {status === 'refused' && (
          <SignIn hasEnded={live !== undefined} isOldLink={view === 'expired'} refusal={refusal} />
        )}
        {signedIn && <CurrentView live={signedIn} view={view === 'expired' ? 'sources' : view} detail={route.detail} />}
      </main>
    </LiveContext.Provider>
  );
}
