import { useState } from 'preact/hooks';

type Store = 'localStorage' | 'sessionStorage';

/** A browser may forbid storage, and then a choice lasts only as long as its view. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
    return undefined;
  }
}

/** Keeps a choice of the user's across reloads. */
export function useStored(store: Store, name: string): [string, (value: string) => void] {
  const key = `pipeglass.${name}`;
  const [value, setValue] = useState(() => attempt(() => window[store].getItem(key)) ?? '');
  const change = (next: string) => {
    attempt(() => window[store].setItem(key, next));
    setValue(next);
  };
  return [value, change];
}

/** Forgets this tab's choices, so that what one user switched on is not on for the next. */
export const forgetTabChoices = (): void => attempt(() => sessionStorage.clear());
