import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { messageOf } from '../base/errors.ts';
import type { FullConfig } from '../config/secrets.ts';
import { keyOf } from '../config/settings.ts';
import type { Started } from '../gateway.ts';

type Name = keyof FullConfig;

/** Returns the keys of the settings that have changed, and that only a restart applies. */
function needingRestart(running: FullConfig, read: FullConfig): string[] {
  const hasTls = running.tlsCert || running.tlsSelfSigned;
  const certificate: Name[] = hasTls && read.tlsCert ? ['tlsCert', 'tlsKey', 'tlsSelfSigned'] : [];
  const reloaded: Name[] = ['tokens', 'sources', 'warnings', ...certificate];
  const names = Object.keys({ ...running, ...read }) as Name[];
  return names.filter((name) => !reloaded.includes(name) && !isDeepStrictEqual(running[name], read[name])).map(keyOf);
}

/** Reads the settings again on request, one reload at a time. Requests that come meanwhile share the next. */
export class Reloader {
  readonly #running: FullConfig;
  readonly #readConfig: () => FullConfig;
  /** It is unset while the gateway starts, and once it stops. */
  #target: { gateway: Started; log: Logger } | undefined;
  #isOwed = false;
  #isReloading = false;

  constructor(running: FullConfig, readConfig: () => FullConfig) {
    this.#running = running;
    this.#readConfig = readConfig;
  }

  start(gateway: Started, log: Logger): void {
    this.#target = { gateway, log };
    void this.#work();
  }

  request(): void {
    this.#isOwed = true;
    void this.#work();
  }

  close(): void {
    this.#target = undefined;
  }

  async #work(): Promise<void> {
    if (this.#isReloading) return;
    this.#isReloading = true;
    while (this.#target && this.#isOwed) {
      this.#isOwed = false;
      await this.#reload(this.#target.gateway, this.#target.log);
    }
    this.#isReloading = false;
  }

  async #reload(gateway: Started, log: Logger): Promise<void> {
    try {
      const config = this.#readConfig();
      await gateway.reload(config);
      const keys = needingRestart(this.#running, config);
      if (keys.length > 0) log.warn({ keys }, 'these settings have changed, and apply only after a restart');
      log.info({ tokens: config.tokens.length, sources: config.sources.length }, 'reloaded');
    } catch (error) {
      log.error({ cause: messageOf(error) }, 'nothing was reloaded');
    }
  }
}
