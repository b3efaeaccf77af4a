import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { join } from 'node:path';
import { StateFile } from './state-file.ts';

const digestOf = (token: string) => createHash('sha256').update(token).digest();

const adminFile = (stateDir: string) =>
  new StateFile<{ tokenSha256: string }>(join(stateDir, 'admin.json'), {
    version: 1,
    isValid: (content): content is { tokenSha256: string } => /^[0-9a-f]{64}$/.test(String(content.tokenSha256)),
    ifDeleted: 'to get a new admin token',
  });

/** The one place that decides whether a token is let in. Only hashes of tokens are stored. */
export class Access {
  /**
   * For the sign-in URL. On the first start it becomes the admin token. Later, when that is known only as a hash or
   * comes from the configuration and must stay out of logs, it stands in for it until the gateway stops.
   */
  readonly signInToken = `pg_${randomBytes(32).toString('base64url')}`;
  readonly isFirstStart: boolean;

  readonly #file: ReturnType<typeof adminFile>;
  readonly #digests = [digestOf(this.signInToken)];

  constructor(stateDir: string, configuredToken: string | undefined) {
    this.#file = adminFile(stateDir);
    const stored = configuredToken ? undefined : this.#file.read();
    if (configuredToken) this.#digests.push(digestOf(configuredToken));
    if (stored) this.#digests.push(Buffer.from(stored.tokenSha256, 'hex'));
    this.isFirstStart = !configuredToken && !stored;
  }

  /** Call it once the start has succeeded: a token that was stored but never shown would be lost. */
  keepFirstToken(): void {
    if (this.isFirstStart) this.#file.write({ tokenSha256: digestOf(this.signInToken).toString('hex') });
  }

  accepts(token: string): boolean {
    const digest = digestOf(token);
    return this.#digests.filter((known) => timingSafeEqual(known, digest)).length > 0;
  }
}
