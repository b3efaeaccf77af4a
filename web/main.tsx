import { render } from 'preact';
import { guardDoubleClicks } from './core/double-click.ts';
import { forgetWhenLeft } from './core/history-cache.ts';
import { App } from './shell/app.tsx';

guardDoubleClicks();
forgetWhenLeft();
render(<App />, document.body);
