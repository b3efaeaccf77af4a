import { join } from 'node:path';
import type { Logger } from 'pino';
import { messageOf } from '../base/errors.ts';
import { type ContentOf, ENDED_TOKENS_FORMAT } from '../state/formats.ts';
import { StateFile } from '../state/state-file.ts';
import { type Grant, GrantEnded, type TokenEnd } from './grant.ts';

export const MAX_ENDED = 1000;

type Content = ContentOf<typeof ENDED_TOKENS_FORMAT>;
type Ended = Content['tokens'][number];

const refusalOf = (ended: Ended | undefined) => ended && new GrantEnded(ended, ended.how);

/**
 * Remembers the tokens that have ended lately, also across restarts. Their holders then learn why they are refused, are
 * named in the audit log, and do not count as guessing.
 */
export class EndedTokens {
  readonly #file: StateFile<Content>;
  readonly #log: Logger;
  /** The oldest comes first. */
  #tokens: Ended[];

  constructor(stateDir: string, log: Logger) {
    this.#file = new StateFile(join(stateDir, 'ended-tokens.json'), ENDED_TOKENS_FORMAT);
    this.#log = log;
    this.#tokens = this.#file.read()?.tokens ?? [];
  }

  get names(): string[] {
    return this.#tokens.map(({ name }) => name);
  }

  withDigest(digest: Buffer): GrantEnded | undefined {
    const wanted = digest.toString('hex');
    return refusalOf(this.#tokens.find(({ sha256 }) => sha256 === wanted));
  }

  withId(id: string): GrantEnded | undefined {
    return refusalOf(this.#tokens.findLast((ended) => ended.id === id));
  }

  /** Never rejects: the tokens are refused all the same, and only the reason is lost with a restart. */
  async add(grants: readonly Grant[]): Promise<void> {
    const added = grants.map(({ holder, digest, ended }) => ({
      ...holder,
      sha256: digest.toString('hex'),
      how: (ended.reason as GrantEnded).how as TokenEnd,
    }));
    this.#tokens = [...this.#tokens, ...added].slice(-MAX_ENDED);
    await this.#file.write({ tokens: this.#tokens }).catch((error) => {
      this.#log.warn({ cause: messageOf(error) }, 'why a token ended is known only until a restart');
    });
  }
}
