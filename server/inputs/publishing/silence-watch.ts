/** After this long without a picture, the sender is asked whether it is still there. */
const QUIET_MS = 1500;
/** After this long it counts as gone. A sender that has crashed or lost its link says no goodbye. */
const SILENT_MS = 3000;

export interface SilenceListener {
  onQuiet(): void;
  onSilent(): void;
}

/** Notices that a publisher's pictures have stopped, so that its last one is not passed off as live. */
export class SilenceWatch {
  readonly #listener: SilenceListener;
  #timers: NodeJS.Timeout[] | undefined;

  constructor(listener: SilenceListener) {
    this.#listener = listener;
  }

  onPicture(): void {
    const { onQuiet, onSilent } = this.#listener;
    this.#timers ??= [setTimeout(onQuiet, QUIET_MS), setTimeout(onSilent, SILENT_MS)];
    for (const timer of this.#timers) timer.refresh();
  }

  close(): void {
    for (const timer of this.#timers ?? []) clearTimeout(timer);
  }
}
