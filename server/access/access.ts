import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { NewToken, Token } from '../../shared/access.ts';
import { covers, incoherenceOf } from '../../shared/scopes.ts';
import { messageOf, Refusal } from '../base/errors.ts';
import type { DeclaredToken } from '../config/declared.ts';
import { type ContentOf, TOKEN_FORMAT } from '../state/formats.ts';
import { Records } from '../state/records.ts';
import { type AdminToken, adminFileIn } from './admin-token.ts';
import type { Audit } from './audit.ts';
import { DeclaredTokens } from './declared-tokens.ts';
import { EndedTokens } from './ended-tokens.ts';
import { type Caller, Grant, type GrantEnded } from './grant.ts';
import { digestOf, newSecret } from './secret.ts';
import { SweepSchedule } from './sweep-schedule.ts';

const MAX_TOKENS = 1000;
/** Links of the scope `share` leave some places free, so that an admin can always make a token. */
const MAX_WITH_SHARE = MAX_TOKENS - 50;

const nameOf = ({ id, name }: Token) => `the token ${id} (${name})`;

const rightsOf = ({ scopes, sources, maxViewers }: Token) =>
  `${scopes.join(', ')}${sources ? ` on ${sources.join(', ')}` : ''}${maxViewers ? `, with maxViewers ${maxViewers}` : ''}`;

const proofOf = (link: Grant, maker: Grant) => createHmac('sha256', link.digest).update(maker.digest).digest('hex');

/** Holds every token. Only hashes are stored, and a change is on disk before it is acknowledged. */
export class Access {
  readonly #admin: AdminToken;
  readonly #audit: Audit;
  readonly #log: Logger;
  readonly #records: Records<ContentOf<typeof TOKEN_FORMAT>>;
  /** The issued tokens, by id. A token that has ended stays here until its file is deleted. */
  readonly #issued = new Map<string, Grant>();
  readonly #declared = new DeclaredTokens();
  /** For each link of the scope `share`, the proof of its maker's secret. */
  readonly #proofs = new WeakMap<Grant, string>();
  readonly #sweeps: SweepSchedule;
  readonly #ended: EndedTokens;
  /** The new tokens that are on their way to the disk. They count towards the limit already. */
  readonly #beingIssued = new Set<Token>();
  /** The ended tokens whose files are being deleted. */
  readonly #beingForgotten = new Set<Grant>();
  #isSweeping = false;
  #lastError: string | undefined;

  constructor(stateDir: string, admin: AdminToken, declared: readonly DeclaredToken[], audit: Audit, log: Logger) {
    this.#admin = admin;
    this.#audit = audit;
    this.#log = log;
    this.#ended = new EndedTokens(stateDir, log);
    this.#records = new Records(join(stateDir, 'tokens'), TOKEN_FORMAT);
    for (const stored of this.#records.readAll()) {
      const { id, name, scopes, sources, createdAt, expiresAt, maxViewers, maker } = stored;
      const token = { id, name, scopes, sources, createdAt, expiresAt, maxViewers, madeBy: maker?.id };
      const grant = new Grant(token, Buffer.from(stored.sha256, 'hex'));
      this.#issued.set(id, grant);
      if (maker) this.#proofs.set(grant, maker.proof);
    }
    this.#declared.replace(declared);
    this.#endOrphans();
    this.#sweeps = new SweepSchedule(adminFileIn(stateDir), () => void this.#sweep(), log);
    this.#expectExpiries();
  }

  /**
   * Returns the grant for a secret, which may have ended. Every digest is compared in constant time, so timing tells
   * nothing.
   */
  find(secret: string): Grant | undefined {
    const digest = digestOf(secret);
    const all = [...this.#admin.grants, ...this.#declared.grants, ...this.#issued.values()];
    return all.filter((grant) => timingSafeEqual(grant.digest, digest))[0];
  }

  /** Says how the token with that secret ended, once `find` no longer has it. */
  findEnded(secret: string): GrantEnded | undefined {
    return this.#ended.withDigest(digestOf(secret));
  }

  /** Returns a token's grant, which may have ended, or else how the token ended. */
  withId(id: string): Grant | GrantEnded | undefined {
    return this.#admin.grants.find(({ token }) => token.id === id) ?? this.#grantOf(id) ?? this.#ended.withId(id);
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
    const tokens = [...this.#declared.grants, ...this.#issued.values()].flatMap((grant) =>
      grant.isLive() ? grant.token : [],
    );
    return tokens.sort((a, b) => a.createdAt.localeCompare(b.createdAt));
  }

  /** A token that no admin makes is a link of the scope `share`. It lasts no longer than its maker, and ends with it. */
  async issue(wanted: NewToken, by: Caller): Promise<Token & { token: string }> {
    const maker = by.grant.has('admin') ? undefined : by.grant;
    const { name, scopes, sources = null, expiresIn, maxViewers } = wanted;
    const incoherence = incoherenceOf({ scopes, sources }, 'tokens');
    if (incoherence) throw new Refusal('invalid', incoherence);
    const count = [...this.#issued.values()].filter((grant) => grant.isLive()).length + this.#beingIssued.size;
    if (count >= (maker ? MAX_WITH_SHARE : MAX_TOKENS))
      throw new Refusal('conflict', `there are ${count} tokens: revoke some, or give links a shorter life`);
    const secret = newSecret();
    const now = Date.now();
    const endsAt = Math.min(now + (expiresIn ?? Infinity) * 1000, Date.parse(maker?.token.expiresAt ?? '') || Infinity);
    const token: Token = {
      id: randomBytes(8).toString('hex'),
      name,
      scopes,
      sources,
      createdAt: new Date(now).toISOString(),
      expiresAt: Number.isFinite(endsAt) ? new Date(endsAt).toISOString() : null,
      maxViewers,
    };
    const grant = new Grant(token, digestOf(secret));
    const tie = maker && { id: maker.token.id, proof: proofOf(grant, maker) };
    this.#beingIssued.add(token);
    await this.#records
      .write({ ...token, sha256: grant.digest.toString('hex'), maker: tie })
      .finally(() => this.#beingIssued.delete(token));
    this.#issued.set(token.id, grant);
    this.#sweeps.expect(endsAt);
    if (tie) {
      token.madeBy = tie.id;
      this.#proofs.set(grant, tie.proof);
      this.#followMaker(grant);
    }
    this.#audit.record('grant', `made ${nameOf(token)} for ${rightsOf(token)}`, { by });
    await this.#audit.flush();
    return { ...token, token: secret };
  }

  /** Takes the config file's tokens anew. `onNarrowed` may save what a token has open and still reaches. */
  declare(tokens: readonly DeclaredToken[], onNarrowed: (before: Grant, after: Grant) => void): void {
    const dead: Grant[] = [];
    for (const { before, after } of this.#declared.replace(tokens)) {
      if (after) this.#audit.record('grant', `the config file has ${nameOf(after.token)} for ${rightsOf(after.token)}`);
      if (!before || before === after) continue;
      if (after?.digest.equals(before.digest)) onNarrowed(before, after);
      else dead.push(before);
      before.end(after ? 'replaced' : 'revoked');
      if (!after) this.#audit.record('revocation', `${nameOf(before.token)} has left the config file`);
    }
    this.#endOrphans();
    if (dead.length > 0) void this.#ended.add(dead);
  }

  async revoke(id: string, by: Caller): Promise<void> {
    const grant = this.#issued.get(id);
    if (!grant && this.#admin.grants.some(({ token }) => token.id === id)) {
      throw new Refusal('forbidden', 'the admin token is replaced on the box: run `pipeglass token reset-admin`');
    }
    const where = this.#declared.withId(id)?.where;
    if (where) throw new Refusal('conflict', `the token is declared in ${where}: remove it there, and send SIGHUP`);
    if (!grant) throw new Refusal('not-found', 'there is no token with that id');
    grant.end('revoked');
    this.#endOrphans();
    this.#audit.record('revocation', `revoked ${nameOf(grant.token)}`, { by });
    try {
      await this.#forget(grant);
    } catch (cause) {
      throw new Refusal('not-stored', `the token is off, but only until a restart: ${messageOf(cause)}`, { cause });
    }
    await this.#audit.flush();
  }

  close(): void {
    this.#sweeps.close();
  }

  #grantOf(id: string): Grant | undefined {
    return this.#issued.get(id) ?? this.#declared.withId(id)?.grant;
  }

  #endOrphans(): void {
    for (const grant of this.#issued.values()) if (this.#proofs.has(grant)) this.#followMaker(grant);
  }

  /** Ends a link unless its maker could still make it. The sweep then deletes its file. */
  #followMaker(link: Grant): void {
    const maker = this.#grantOf(link.token.madeBy ?? '');
    const isSame = maker?.isLive() && this.#proofs.get(link) === proofOf(link, maker);
    link.maker = maker?.token;
    if (link.isLive() && !(isSame && maker?.has('share') && covers(maker.token, link.token))) link.end('revoked');
  }

  async #forget(grant: Grant): Promise<void> {
    this.#beingForgotten.add(grant);
    await this.#records.delete(grant.token.id).finally(() => this.#beingForgotten.delete(grant));
    if (this.#issued.delete(grant.token.id)) await this.#ended.add([grant]);
  }

  #expectExpiries(): void {
    for (const { token, ended } of this.#issued.values()) {
      if (token.expiresAt && !ended.aborted) this.#sweeps.expect(Date.parse(token.expiresAt));
    }
  }

  async #sweep(): Promise<void> {
    // `isLive` ends an expired grant. That is done for all of them first, because the disk may be slow or fail.
    const over = [...this.#issued.values()].filter((grant) => !grant.isLive() && !this.#beingForgotten.has(grant));
    this.#expectExpiries();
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
