import type { PortalState } from '../../shared/portals.ts';

/** Why a portal gives us nothing, or nothing more. Its message is for the user. */
export class Halt extends Error {
  readonly state: PortalState;

  constructor(state: PortalState, detail: string) {
    super(detail);
    this.state = state;
  }
}
