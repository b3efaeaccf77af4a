/**
 * Drops the second click of a double click if it lands on another button or link than the first. That happens when the
 * first has removed a row or opened a dialog, and the user never meant to press what came under the pointer.
 */
export function guardDoubleClicks(): void {
  let first: Element | null = null;
  function onClick(event: MouseEvent): void {
    const control = event.target instanceof Element ? event.target.closest('button, a') : null;
    if (event.detail <= 1) first = control;
    if (!control || control === first) return;
    event.preventDefault();
    event.stopPropagation();
  }
  addEventListener('click', onClick, { capture: true });
}
