import { randomBytes, timingSafeEqual } from 'node:crypto';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { NewToken, Token } from '../../shared/access.ts';
import { incoherenceOf } from '../../shared/scopes.ts';
import { messageOf, Refusal } from '../base/errors.ts';
import { type ContentOf, TOKEN_FORMAT } from '../state/formats.ts';
import { Records } from '../state/records.ts';
import type { AdminToken } from './admin-token.ts';
import type { Audit } from './audit.ts';
import { EndedTokens } from './ended-tokens.ts';
import { type Caller, Grant, type GrantEnded } from './grant.ts';
import { digestOf, newSecret } from './secret.ts';

const MAX_TOKENS = 1000;
const SWEEP_MS = 250;

const nameOf = ({ id, name }: Token) => `the token ${id} (${name})`;

/** Holds every token. Only hashes are stored, and a change is on disk before it is acknowledged. */
export class Access {
  readonly #admin: AdminToken;
  readonly #audit: Audit;
  readonly #log: Logger;
  readonly #records: Records<ContentOf<typeof TOKEN_FORMAT>>;
  /** The issued tokens, by id. A token that has ended stays here until its file is deleted. */
  readonly #issued = new Map<string, Grant>();
  readonly #sweeper: NodeJS.Timeout;
  readonly #ended: EndedTokens;
  /** The new tokens that are on their way to the disk. They count towards the limit already. */
  readonly #beingIssued = new Set<Token>();
  /** The ended tokens whose files are being deleted. */
  readonly #beingForgotten = new Set<Grant>();
  #isSweeping = false;
  #lastError: string | undefined;

  constructor(stateDir: string, admin: AdminToken, audit: Audit, log: Logger) {
    this.#admin = admin;
    this.#audit = audit;
    this.#log = log;
    this.#ended = new EndedTokens(stateDir, log);
    this.#records = new Records(join(stateDir, 'tokens'), TOKEN_FORMAT);
    for (const { id, name, scopes, sources, createdAt, expiresAt, maxViewers, sha256 } of this.#records.readAll()) {
      const token = { id, name, scopes, sources, createdAt, expiresAt, maxViewers };
      this.#issued.set(id, new Grant(token, Buffer.from(sha256, 'hex')));
    }
    this.#sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  }

  /**
   * Returns the grant for a secret, which may have ended. Every digest is compared in constant time, so timing tells
   * nothing.
   */
  find(secret: string): Grant | undefined {
    const digest = digestOf(secret);
    const all = [...this.#admin.grants, ...this.#issued.values()];
    return all.filter((grant) => timingSafeEqual(grant.digest, digest))[0];
  }

  /** Says how the token with that secret ended, once `find` no longer has it. */
  findEnded(secret: string): GrantEnded | undefined {
    return this.#ended.withDigest(digestOf(secret));
  }

  /** Returns a token's grant, which may have ended, or else how the token ended. */
  withId(id: string): Grant | GrantEnded | undefined {
    return this.#admin.grants.find(({ token }) => token.id === id) ?? this.#issued.get(id) ?? this.#ended.withId(id);
  }

  /** Returns the name, with a number if another token has it or has had it. */
  unusedName(name: string): string {
    const tokens = [...this.#beingIssued, ...[...this.#issued.values()].map(({ token }) => token)];
    const used = new Set([...tokens.map((token) => token.name), ...this.#ended.names]);
    let unused = name;
    for (let number = 2; used.has(unused); number++) unused = `${name} (${number})`;
    return unused;
  }

  /** Returns the live tokens, oldest first. */
  list(): Token[] {
    const tokens = [...this.#issued.values()].flatMap((grant) => (grant.isLive() ? grant.token : []));
    return tokens.sort((a, b) => a.createdAt.localeCompare(b.createdAt));
  }

  async issue(wanted: NewToken, by: Caller): Promise<Token & { token: string }> {
    const { name, scopes, sources = null, expiresIn, maxViewers } = wanted;
    const incoherence = incoherenceOf({ scopes, sources }, 'tokens');
    if (incoherence) throw new Refusal('invalid', incoherence);
    if (this.#issued.size + this.#beingIssued.size >= MAX_TOKENS)
      throw new Refusal('conflict', `there are ${MAX_TOKENS} tokens: revoke some`);
    const secret = newSecret();
    const now = Date.now();
    const token: Token = {
      id: randomBytes(8).toString('hex'),
      name,
      scopes,
      sources,
      createdAt: new Date(now).toISOString(),
      expiresAt: expiresIn === undefined ? null : new Date(now + expiresIn * 1000).toISOString(),
      maxViewers,
    };
    const grant = new Grant(token, digestOf(secret));
    this.#beingIssued.add(token);
    await this.#records
      .write({ ...token, sha256: grant.digest.toString('hex') })
      .finally(() => this.#beingIssued.delete(token));
    this.#issued.set(token.id, grant);
    const narrowed = sources ? ` on ${sources.join(', ')}` : '';
    const limit = maxViewers ? `, with maxViewers ${maxViewers}` : '';
    this.#audit.record('grant', `made ${nameOf(token)} for ${scopes.join(', ')}${narrowed}${limit}`, { by });
    await this.#audit.flush();
    return { ...token, token: secret };
  }

  async revoke(id: string, by: Caller): Promise<void> {
    const grant = this.#issued.get(id);
    if (!grant && this.#admin.grants.some(({ token }) => token.id === id)) {
      throw new Refusal('forbidden', 'the admin token is replaced on the box: run `pipeglass token reset-admin`');
    }
    if (!grant) throw new Refusal('not-found', 'there is no token with that id');
    grant.end('revoked');
    this.#audit.record('revocation', `revoked ${nameOf(grant.token)}`, { by });
    try {
      await this.#forget(grant);
    } catch (cause) {
      throw new Refusal('not-stored', `the token is off, but only until a restart: ${messageOf(cause)}`, { cause });
    }
    await this.#audit.flush();
  }

  close(): void {
    clearInterval(this.#sweeper);
  }

  async #forget(grant: Grant): Promise<void> {
    this.#beingForgotten.add(grant);
    await this.#records.delete(grant.token.id).finally(() => this.#beingForgotten.delete(grant));
    if (this.#issued.delete(grant.token.id)) await this.#ended.add([grant]);
  }

  async #sweep(): Promise<void> {
    // `isLive` ends an expired grant. That is done for all of them first, because the disk may be slow or fail.
    const over = [...this.#issued.values()].filter((grant) => !grant.isLive() && !this.#beingForgotten.has(grant));
    if (this.#isSweeping) return;
    this.#isSweeping = true;
    try {
      const replaced = await this.#admin.followFile();
      if (replaced.length > 0) {
        this.#audit.record('revocation', 'the admin token was replaced on the box');
        await this.#ended.add(replaced);
      }
      for (const grant of over) {
        await this.#forget(grant);
        this.#audit.record(
          'revocation',
          messageOf(grant.ended.reason).replace('the token', () => nameOf(grant.token)),
        );
      }
    } catch (error) {
      if (this.#lastError !== messageOf(error)) this.#log.error({ cause: messageOf(error) }, 'tokens are not in order');
      this.#lastError = messageOf(error);
    } finally {
      this.#isSweeping = false;
    }
  }
}
