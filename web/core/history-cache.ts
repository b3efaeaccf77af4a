import { render } from 'preact';

/**
 * A browser may freeze a page that is left, and show it again on Back, to whoever sits there by then. So the page is
 * emptied before that, and loaded anew afterwards.
 */
export function forgetWhenLeft(): void {
  addEventListener('pagehide', ({ persisted }) => persisted && render(null, document.body));
  addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
}
