import { useEffect, useRef, useState } from 'preact/hooks';

export interface Loaded<Value> {
  value?: Value;
  error?: string;
  /** Resolves once the new value, or its error, is there. */
  reload(): Promise<void>;
}

/**
 * Loads a value, and loads it again when `key` changes. With `everyMs`, it also reloads that long after each answer
 * while the page is visible.
 */
export function useLoaded<Value>(load: () => Promise<Value>, key: unknown, everyMs?: number): Loaded<Value> {
  const [state, setState] = useState<Omit<Loaded<Value>, 'reload'>>({});
  const loader = useRef({ load, asked: 0, shown: 0 }).current;
  loader.load = load;
  /** An answer is dropped if that to a later question has come before it. */
  async function reload(): Promise<void> {
    const turn = ++loader.asked;
    const outcome = await loader.load().then(
      (value) => ({ value, error: undefined }),
      ({ message }: Error) => ({ error: message }),
    );
    if (turn < loader.shown) return;
    loader.shown = turn;
    setState((before) => ({ ...before, ...outcome }));
  }
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let isCurrent = true;
    const once = () => reload().then(later);
    function later(): void {
      if (isCurrent && everyMs) timer = setTimeout(() => (document.hidden ? later() : once()), everyMs);
    }
    void once();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [key, everyMs]);
  return { ...state, reload };
}
