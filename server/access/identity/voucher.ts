import type { Holder } from '../../../shared/access.ts';
import { digestOf } from '../secret.ts';

/** What a proxy or an identity provider says about a user. */
export interface Voucher {
  readonly signIn: 'proxy' | 'jwt';
  readonly user: string;
  readonly groups: readonly string[];
  /** Until when it holds, in ms on the wall clock. With null, it holds for as long as its connection does. */
  readonly untilMs: number | null;
}

/** A longer name is refused. Cutting it short could make it another user's. */
export const MAX_USER_LENGTH = 256;

/** A user's id goes into URLs and TURN credentials, where a name might not fit. */
export const holderOf = (user: string): Holder => ({ id: `user-${digestOf(user).toString('hex', 0, 12)}`, name: user });
