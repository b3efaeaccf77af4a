import { useEffect, useState } from 'preact/hooks';

export interface Loaded<Value> {
  value?: Value;
  error?: string;
  reload(): void;
}

/**
 * Loads a value, and loads it again when `key` changes. With `everyMs`, it also reloads that long after each answer
 * while the page is visible.
 */
export function useLoaded<Value>(load: () => Promise<Value>, key: unknown, everyMs?: number): Loaded<Value> {
  const [state, setState] = useState<Omit<Loaded<Value>, 'reload'>>({});
  const [reloads, setReloads] = useState(0);
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let isCurrent = true;
    async function once(): Promise<void> {
      await load().then(
        (value) => isCurrent && setState({ value }),
        ({ message }: Error) => isCurrent && setState(({ value }) => ({ value, error: message })),
      );
      later();
    }
    function later(): void {
      if (isCurrent && everyMs) timer = setTimeout(() => (document.hidden ? later() : once()), everyMs);
    }
    void once();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [key, everyMs, reloads]);
  return { ...state, reload: () => setReloads((count) => count + 1) };
}
