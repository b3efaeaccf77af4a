import type { PortalState } from '../../shared/portals.ts';

/** These states may pass by themselves, so another attempt is worthwhile. */
export const TRANSIENT_STATES: readonly PortalState[] = ['no-portal', 'no-backend', 'failed'];

/** Says why a portal refused or ended something. Its message is written for the user. */
export class PortalError extends Error {
  readonly state: PortalState;
  /** Whether the user or the desktop said no. After any other failure, a stored permission may still be valid. */
  readonly isRefusal: boolean;

  constructor(state: PortalState, detail: string, isRefusal = !TRANSIENT_STATES.includes(state)) {
    super(detail);
    this.state = state;
    this.isRefusal = isRefusal;
  }
}

/** The desktop's back end gave no answer of the user's. Nothing is tried again by itself, since that would show a dialog. */
export class BackEndFailure extends PortalError {
  /** `lostBackEnd` names one that has crashed. `otherwise` is what else may have happened. */
  constructor(lostBackEnd: string | undefined, otherwise: string, advice: string) {
    const what = lostBackEnd ? `${lostBackEnd} stopped before it answered` : otherwise;
    super('failed', `The desktop portal's back end ${what}. ${advice}`, false);
  }
}
