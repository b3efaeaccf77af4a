// The wall by itself, for a display that nobody attends. It uses the token in the fragment, or else the cookie.
import { render } from 'preact';
import { faultOf } from '../../shared/causes.ts';
import { Pipeglass } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { root } from '../core/api.ts';
import { useConnection } from '../core/live.ts';
import { logCause } from '../player/log-cause.ts';
import { explainFault } from '../player/token-words.ts';
import { idsIn } from './choice.ts';
import { Wall } from './wall.tsx';

const token = location.hash.slice(1) || undefined;
const client = new Pipeglass({ url: root, token });
const chosen = idsIn(new URLSearchParams(location.search).get('sources'));

const NOTICES = {
  loading: 'Connecting…',
  unreachable: 'The gateway cannot be reached. Trying again…',
  live: 'There is no camera or screen that this link reaches. One shows here as soon as there is.',
  silent: 'The gateway does not answer. Trying again…',
};

const refusalText = (detail = '') =>
  token ? explainFault(faultOf(detail), 'This link') : 'Sign in to the dashboard first.';

function Display() {
  const { status, live, refusal } = useConnection(client);
  const notice = status === 'refused' ? refusalText(refusal?.message) : NOTICES[status];
  const sources = live?.sources ?? [];
  const all = idsIn(sources.flatMap(({ id, kind }) => (isAudio(kind) ? [] : id)).join());
  const ids = chosen.length > 0 ? chosen : all;
  const isShown = live && status !== 'refused' && ids.length > 0;
  return (
    <main>
      <h1>Wall</h1>
      {isShown ? <Wall ids={ids} sources={sources} token={token} /> : <p role="status">{notice}</p>}
    </main>
  );
}

/** The browser gives the lock up whenever the page is hidden. A page on plain HTTP cannot have one. */
function keepDisplayAwake(): void {
  if (!document.hidden) navigator.wakeLock?.request().catch(logCause('the display may go to sleep'));
}

addEventListener('hashchange', () => location.reload());
document.addEventListener('visibilitychange', keepDisplayAwake);
keepDisplayAwake();
render(<Display />, document.body);
