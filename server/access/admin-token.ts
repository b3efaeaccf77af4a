import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, Refusal } from '../base/errors.ts';
import { UnreadableFile } from '../state/format.ts';
import { ADMIN_FORMAT } from '../state/formats.ts';
import { StateFile } from '../state/state-file.ts';
import { Grant } from './grant.ts';
import { digestOf, newSecret } from './secret.ts';

export const adminFileIn = (stateDir: string): string => join(stateDir, 'admin.json');

const adminFile = (stateDir: string) => new StateFile(adminFileIn(stateDir), ADMIN_FORMAT);

/** Replaces the stored admin token, also under a running gateway. */
export function storeAdminToken(stateDir: string, secret: string): Promise<void> {
  return adminFile(stateDir).write({ tokenSha256: digestOf(secret).toString('hex') });
}

/** Returns a text that changes whenever the file is replaced or removed. */
async function stampOf(path: string): Promise<string> {
  try {
    const { ino, mtimeMs } = await stat(path);
    return `${ino} ${mtimeMs}`;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return 'missing';
    throw error;
  }
}

function adminGrant(id: 'admin' | 'sign-in', digest: Buffer, options?: { isGuessable: boolean }): Grant {
  const name = id === 'admin' ? 'admin' : 'the sign-in URL';
  const createdAt = new Date().toISOString();
  return new Grant({ id, name, scopes: ['admin'], sources: null, createdAt, expiresAt: null }, digest, options);
}

/** The tokens that the API does not make: the admin token, and the one in the sign-in URL. */
export class AdminToken {
  /**
   * The token in the sign-in URL. On the first start it becomes the admin token. On later starts the admin token cannot
   * be printed: only its hash is known, or it is configured and must stay out of logs. This one then works beside it
   * until the gateway stops.
   */
  readonly signInSecret = newSecret();
  readonly isFirstStart: boolean;
  grants: Grant[];

  readonly #stateDir: string;
  readonly #isConfigured: boolean;
  #fileStamp: string | undefined;

  constructor(stateDir: string, configured: string | undefined) {
    this.#stateDir = stateDir;
    this.#isConfigured = configured !== undefined;
    const own = configured ? adminGrant('admin', digestOf(configured), { isGuessable: true }) : this.#stored();
    this.isFirstStart = !own;
    const signIn = adminGrant(own ? 'sign-in' : 'admin', digestOf(this.signInSecret));
    this.grants = own ? [signIn, own] : [signIn];
  }

  /**
   * Deletes the stored admin token if a configured one replaces it. Otherwise it would work again once the configured
   * one is removed.
   */
  async dropReplaced(): Promise<void> {
    if (!this.#isConfigured || !existsSync(adminFileIn(this.#stateDir))) return;
    if (!this.#isStoredInUse()) await adminFile(this.#stateDir).delete();
  }

  /**
   * Stores the first start's admin token. Call it once the start has succeeded, because a token that is stored but
   * never shown is lost.
   */
  async keepFirst(): Promise<void> {
    if (this.isFirstStart) await storeAdminToken(this.#stateDir, this.signInSecret);
  }

  /** Switches to the stored token if `token reset-admin` has replaced it. Returns the grants that this has ended. */
  async followFile(): Promise<Grant[]> {
    if (this.#isConfigured) return [];
    const stamp = await stampOf(adminFileIn(this.#stateDir));
    if (this.#fileStamp === stamp) return [];
    this.#fileStamp = stamp;
    const stored = this.#stored();
    const replaced = this.grants;
    if (!stored || replaced.some(({ digest }) => digest.equals(stored.digest))) return [];
    this.grants = [stored];
    for (const grant of replaced) grant.end('replaced');
    return replaced;
  }

  #isStoredInUse(): boolean {
    try {
      const stored = this.#stored();
      return this.grants.some(({ digest }) => stored?.digest.equals(digest));
    } catch (error) {
      // A configured token needs no file, so one that cannot be read must not stop the start.
      if (error instanceof UnreadableFile || error instanceof Refusal) return false;
      throw error;
    }
  }

  #stored(): Grant | undefined {
    const stored = adminFile(this.#stateDir).read();
    return stored && adminGrant('admin', Buffer.from(stored.tokenSha256, 'hex'));
  }
}
