import { createHmac, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { TOKEN_FAULTS } from '../../shared/causes.ts';
import { type Clock, repeat, type Timer } from '../base/clock.ts';
import { messageOf, Refusal } from '../base/errors.ts';
import { type ContentOf, SIGN_IN_FORMAT } from '../state/formats.ts';
import { Records } from '../state/records.ts';
import type { Access } from './access.ts';
import { Grant, GrantEnded } from './grant.ts';
import type { Users } from './identity/users.ts';
import { digestOf } from './secret.ts';

export const SIGN_IN_SECONDS = 30 * 86_400;
export const MAX_SIGN_INS = 1000;
const SWEEP_MS = 10_000;

type Stored = ContentOf<typeof SIGN_IN_FORMAT>;

interface SignIn {
  stored: Stored;
  /** It is made on first use, because after a restart only the cookie's secret can check the proof. */
  grant?: Grant;
}

export interface SignInServices {
  access: Pick<Access, 'withId'>;
  users: Pick<Users, 'grantFor'> | undefined;
  clock: Clock;
  log: Logger;
}

const hashOf = (secret: string) => digestOf(secret).toString('hex');
const proofOf = (secret: string, { digest }: Grant) => createHmac('sha256', secret).update(digest).digest('hex');
const ownerOf = ({ of }: Stored) => ('user' in of ? `user ${of.user}` : of.tokenId);
const isOver = ({ expiresAt }: Stored) => !(Date.now() < Date.parse(expiresAt));
const signedOut = () => new Refusal('unauthenticated', TOKEN_FAULTS['signed-out']);

/**
 * The browsers that are signed in. Each has a secret of its own in its cookie, which stands for a token or a JWT. All that
 * a browser opens ends with its sign-in.
 */
export class SignIns {
  readonly #services: SignInServices;
  readonly #records: Records<Stored>;
  readonly #byHash = new Map<string, SignIn>();
  readonly #sweeper: Timer;

  constructor(stateDir: string, services: SignInServices) {
    this.#services = services;
    this.#records = new Records(join(stateDir, 'sign-ins'), SIGN_IN_FORMAT);
    for (const stored of this.#records.readAll()) this.#byHash.set(stored.sha256, { stored });
    this.#sweeper = repeat(services.clock, SWEEP_MS, () => {
      for (const signIn of this.#byHash.values()) if (isOver(signIn.stored)) this.#drop(signIn);
    });
  }

  /**
   * Signs a browser in, and resolves with its cookie's secret. If `earlier` is a sign-in with the same token, that one is
   * renewed, so that the browser's other tabs go on. Any other is ended.
   */
  async open(given: Grant, earlier?: string): Promise<string> {
    // The sign-in URL's token ends with this run. It is only a way to get the admin's rights, so the sign-in gets those.
    const admin = given.token.id === 'sign-in' && this.#services.access.withId('admin');
    const grant = admin instanceof Grant ? admin : given;
    const before = earlier === undefined ? undefined : this.#byHash.get(hashOf(earlier));
    const isRenewal = before && earlier && isSameToken(before.stored, earlier, grant);
    if (before && !isRenewal) this.#drop(before);
    if (!isRenewal && this.#byHash.size >= MAX_SIGN_INS) this.#makeRoom();

    const secret = isRenewal ? earlier : randomBytes(32).toString('base64url');
    const { voucher, token } = grant;
    const stored: Stored = {
      id: isRenewal ? before.stored.id : randomBytes(8).toString('hex'),
      sha256: hashOf(secret),
      expiresAt: new Date(Date.now() + SIGN_IN_SECONDS * 1000).toISOString(),
      of: voucher
        ? { user: voucher.user, groups: [...voucher.groups], untilMs: voucher.untilMs ?? 0 }
        : { tokenId: token.id, proof: proofOf(secret, grant) },
    };
    this.#byHash.set(stored.sha256, isRenewal ? Object.assign(before, { stored }) : { stored });
    // An admin must be able to sign in on a full disk, to make room on it.
    await this.#records.write(stored).catch((error) => {
      this.#services.log.warn({ cause: messageOf(error) }, 'a sign-in lasts only until a restart');
    });
    return secret;
  }

  /** Returns the live grant of a cookie's secret, or throws a Refusal that says why there is none. */
  grantOf(secret: string): Grant {
    const signIn = this.#byHash.get(hashOf(secret));
    if (!signIn || isOver(signIn.stored)) throw signedOut();
    signIn.grant ??= this.#lenderOf(signIn.stored, secret).lend();
    signIn.grant.assertLive();
    return signIn.grant;
  }

  /** Ends a sign-in and all that it has open. An unknown secret is no error. */
  async end(secret: string): Promise<void> {
    const signIn = this.#byHash.get(hashOf(secret));
    if (signIn) await this.#end(signIn);
  }

  close(): void {
    this.#sweeper.close();
  }

  #lenderOf(stored: Stored, secret: string): Grant {
    const { access, users } = this.#services;
    const { id, of } = stored;
    const lender =
      'user' in of ? users?.grantFor({ signIn: 'jwt', ...of }, `sign-in ${id}`) : access.withId(of.tokenId);
    if (!(lender instanceof Grant)) throw lender ?? signedOut();
    // The admin token keeps its id when it is replaced.
    if ('proof' in of && !isSameToken(stored, secret, lender)) throw new GrantEnded(lender.token, 'replaced');
    return lender;
  }

  /** Whoever has the most sign-ins loses the oldest, so that nobody can push out another's only one. */
  #makeRoom(): void {
    const counts = new Map<string, number>();
    for (const { stored } of this.#byHash.values()) counts.set(ownerOf(stored), (counts.get(ownerOf(stored)) ?? 0) + 1);
    const countOf = ({ stored }: SignIn) => counts.get(ownerOf(stored)) ?? 0;
    const [first] = [...this.#byHash.values()].sort(
      (a, b) => countOf(b) - countOf(a) || a.stored.expiresAt.localeCompare(b.stored.expiresAt),
    );
    if (first) this.#drop(first);
  }

  #end({ stored, grant }: SignIn): Promise<void> {
    this.#byHash.delete(stored.sha256);
    grant?.end('signed-out');
    return this.#records.delete(stored.id);
  }

  #drop(signIn: SignIn): void {
    this.#end(signIn).catch((error) => {
      this.#services.log.warn({ cause: messageOf(error) }, 'an ended sign-in is still on the disk');
    });
  }
}

function isSameToken({ of }: Stored, secret: string, grant: Grant): boolean {
  return 'proof' in of && of.tokenId === grant.token.id && of.proof === proofOf(secret, grant);
}
