import { useState } from 'preact/hooks';

export interface Action {
  isBusy: boolean;
  /** Why the last run failed. */
  error: string | undefined;
  run(work: () => Promise<unknown>): Promise<void>;
  dismiss(): void;
}

/** Runs what a button or a form asks of the gateway, and keeps its progress and its error. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run' | 'dismiss'>>({ isBusy: false, error: undefined });
  async function run(work: () => Promise<unknown>): Promise<void> {
    setState({ isBusy: true, error: undefined });
    try {
      await work();
      setState({ isBusy: false, error: undefined });
    } catch (error) {
      setState({ isBusy: false, error: (error as Error).message });
    }
  }
  return { ...state, run, dismiss: () => setState({ ...state, error: undefined }) };
}
