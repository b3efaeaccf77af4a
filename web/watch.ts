// The page of a share link: one source and nothing else. Its token is in the fragment.

import { faultOf } from '../shared/causes.ts';
import { ApiError, Pipeglass } from '../shared/client/index.ts';
import { logCause } from './player/log-cause.ts';
import { explainFault } from './player/token-words.ts';

const RETRY_MS = 2000;

const token = location.hash.slice(1);
const api = new Pipeglass({ url: new URL('.', document.baseURI), token });
const [heading, notice] = ['h1', 'p'].map((name) => document.querySelector(name) as HTMLElement) as [
  HTMLElement,
  HTMLElement,
];

async function open(): Promise<void> {
  if (!token) {
    notice.textContent = explainFault('cut', 'This link');
    return;
  }
  try {
    const [id] = (await api.tokens.me()).sources ?? [];
    if (!id) {
      notice.textContent = 'This is no share link: its token names no source.';
      return;
    }
    const player = document.createElement('pipeglass-player');
    for (const [name, value] of Object.entries({ src: api.sources.url(id).href, token, controls: '' }))
      player.setAttribute(name, value);
    notice.replaceWith(player);
    const source = await api.sources.get(id).catch(logCause("the source's name is unknown"));
    if (source) document.title = heading.textContent = source.name;
  } catch (error) {
    logCause('the link did not open')(error);
    const isRefused = error instanceof ApiError && error.isAboutToken;
    notice.textContent = isRefused
      ? explainFault(faultOf(error.message), 'This link')
      : 'The gateway cannot be reached. Trying again…';
    if (!isRefused) setTimeout(open, RETRY_MS);
  }
}

addEventListener('hashchange', () => location.reload());
void open();
