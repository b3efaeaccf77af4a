import { Compass, Lock } from 'lucide';
import { useEffect, useRef } from 'preact/hooks';
import { isTokenFault, type TokenFault } from '../../shared/causes.ts';
import { type Live, LiveContext, useConnection } from '../core/live.ts';
import { href, type Route, useRoute } from '../core/route.ts';
import { forgetTabChoices } from '../core/use-stored.ts';
import { Empty, Loading } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { stopPublishing } from '../publish/publisher.ts';
import { Header } from './header.tsx';
import { explainDeadLink, SignIn } from './sign-in.tsx';
import { VIEWS, viewsFor } from './views.tsx';

const OUTAGES = {
  unreachable: 'The gateway cannot be reached. Check that it runs; this page keeps trying.',
  silent: 'The gateway does not answer. It may hang, or the network is down; this page keeps trying.',
};

/** `/signin` leads here when it has refused a link's token. */
function deadLinkIn({ view, detail = '' }: Route): TokenFault | undefined {
  if (view !== 'expired') return undefined;
  return isTokenFault(detail) ? detail : 'unknown';
}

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
  const deadLink = deadLinkIn(route);
  const wanted = deadLink ? undefined : route.view;
  const view = wanted ?? (signedIn ? viewsFor(signedIn.token)[0]?.name : undefined) ?? '';

  // The focus moves to the new view, because the link that had it may have gone with the old one.
  useEffect(() => {
    if (document.activeElement === document.body && status === 'live') main.current?.focus({ preventScroll: true });
  }, [route.view, route.detail]);
  useEffect(() => {
    if (!signedIn) return undefined;
    // What one user has switched on ends when this tab is signed out, or when another signs in.
    return () => {
      void stopPublishing();
      forgetTabChoices();
    };
  }, [signedIn?.token.id]);

  return (
    <LiveContext.Provider value={signedIn}>
      <Header token={signedIn?.token} view={view} />
      <main ref={main} tabIndex={-1}>
        {(status === 'unreachable' || status === 'silent') && (
          <p class="banner" role="alert">
            {OUTAGES[status]}
          </p>
        )}
        {status === 'loading' && <Loading />}
        {status === 'refused' && <SignIn wasSignedIn={live !== undefined} deadLink={deadLink} refusal={refusal} />}
        {signedIn && deadLink && (
          <p class="banner" role="alert">
            {explainDeadLink(deadLink)} You are still signed in as {signedIn.token.name}. <a href={href('')}>Dismiss</a>
          </p>
        )}
        {signedIn && (
          <CurrentView key={signedIn.token.id} live={signedIn} view={view} detail={wanted && route.detail} />
        )}
      </main>
    </LiveContext.Provider>
  );
}
