import type { TokenFault } from '../../shared/causes.ts';

/** Says why a secret is refused, and what to do. `thing` is what the person holds, such as "This link". */
export const explainFault = (fault: TokenFault, thing: string): string =>
  ({
    missing: 'A token is needed here.',
    unknown: `${thing} is not valid. Check that all of it was copied, and that it is for this gateway.`,
    cut: `${thing} was cut short. Copy all of it, and try again.`,
    expired: `${thing} has expired. Ask for a new one.`,
    revoked: `${thing} was revoked. Ask for a new one.`,
    replaced: `${thing} no longer works, because it was replaced. Use the new one.`,
    'signed-out': 'You are signed out.',
    guessing: 'Too many wrong tokens came from this address. Wait a minute, and try again.',
  })[fault];
