import type { PortalState } from '../../shared/portals.ts';

/** The states that may end by themselves, so that another try is worthwhile. */
export const TRANSIENT_STATES: readonly PortalState[] = ['no-portal', 'no-backend', 'failed'];

/** Why a portal gives us nothing, or nothing more. Its message is for the user. */
export class PortalError extends Error {
  readonly state: PortalState;
  /** Whether somebody has said no. Otherwise a permission that is remembered may well still stand. */
  readonly isRefusal: boolean;

  constructor(state: PortalState, detail: string, isRefusal = !TRANSIENT_STATES.includes(state)) {
    super(detail);
    this.state = state;
    this.isRefusal = isRefusal;
  }
}
