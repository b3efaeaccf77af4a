import { useState } from 'preact/hooks';

type Store = 'localStorage' | 'sessionStorage';

/** A browser may forbid storage, and then a choice lasts only as long as its view. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** A choice of the user's that outlasts a reload. */
export function useStored(store: Store, name: string): [string, (value: string) => void] {
  const key = `pipeglass.${name}`;
  const [value, setValue] = useState(() => attempt(() => window[store].getItem(key)) ?? '');
  const change = (next: string) => {
    attempt(() => window[store].setItem(key, next));
    setValue(next);
  };
  return [value, change];
}

/** What one user switched on must not be on for the next. */
export const forgetTabChoices = (): void => attempt(() => sessionStorage.clear());
