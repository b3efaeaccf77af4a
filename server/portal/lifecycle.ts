import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import type { PortalState, PortalStatus } from '../../shared/portals.ts';
import type { Audit } from '../access/audit.ts';
import { Backoff } from '../base/backoff.ts';
import type { Clock, Timer } from '../base/clock.ts';
import { messageOf } from '../base/errors.ts';
import { waitUntil } from '../base/events.ts';
import { Owner } from '../base/owner.ts';
import { Daemon } from '../pipewire/daemon.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import type { Merger } from '../sources/merger.ts';
import { BackEndFailure, PortalError, TRANSIENT_STATES } from './portal-error.ts';

const RETRY = { firstMs: 1000, mostMs: 15_000 };
/** A request waits this long for an outcome that needs no user. */
const SETTLE_MS = 1000;
const AUDITED: Partial<Record<PortalState, 'grant' | 'revocation' | 'refusal'>> = {
  active: 'grant',
  revoked: 'revocation',
  closed: 'revocation',
  denied: 'refusal',
  cancelled: 'refusal',
};

export interface PortalServices {
  stateDir: string;
  catalogue: Catalogue;
  merger: Merger;
  audit: Audit;
  clock: Clock;
  log: Logger;
}

/** One attempt to get a portal's sources. It lasts for as long as it holds them. */
export interface Attempt {
  /** Closes what it owns when the attempt ends. */
  readonly owner: Owner;
  /** Ends the attempt. Only the first call counts. */
  stop(cause: unknown): void;
  /** Reports that the desktop may be showing a dialog. */
  awaitUser(detail?: string): void;
  /** Connects to PipeWire through the portal. Losing that connection ends the attempt. */
  connect(remote: () => Promise<number>): Promise<Daemon>;
}

export interface PortalUse {
  /** The `origin` of its sources, which is also its name in the log. */
  readonly origin: string;
  /** Whether it can be restored without a dialog. */
  readonly isRemembered: boolean;
  /** Resolves once its sources are listed, with the detail of the state `active`. */
  open(attempt: Attempt, mayAsk: boolean): Promise<string>;
  /** Deletes the stored permission, so that it is not restored. */
  forget(): Promise<void>;
}

/**
 * The state of something that a portal grants. It is asked for, held and perhaps lost. While its permission is stored,
 * a loss leads to another attempt.
 */
export class Lifecycle extends EventEmitter<{ changed: [] }> {
  status: PortalStatus;

  readonly #use: PortalUse;
  readonly #services: PortalServices;
  #owner: Owner | undefined;
  #retry: Timer | undefined;
  readonly #backoff = new Backoff(RETRY);

  constructor(use: PortalUse, idleDetail: string, services: PortalServices) {
    super();
    // Every waiting request adds a listener.
    this.setMaxListeners(0);
    this.status = { state: 'idle', detail: idleDetail };
    this.#use = use;
    this.#services = services;
  }

  /** Starts an attempt, unless one is under way or has succeeded. */
  start(mayAsk: boolean): void {
    if (this.#owner) return;
    this.#retry?.close();
    const owner = new Owner(this.#services.log);
    this.#owner = owner;
    // During an automatic retry, the status keeps showing what went wrong.
    if (mayAsk || this.status.state === 'idle') this.#set('connecting', 'Contacting the desktop portal.');
    const isCurrent = () => this.#owner === owner;
    const stop = (cause: unknown) => {
      if (isCurrent())
        this.stop(
          cause instanceof PortalError ? cause : new PortalError('failed', `The portal failed: ${messageOf(cause)}.`),
        );
    };
    const awaitUser = (detail = "Waiting for an answer in the dialog on the box's desktop.") =>
      isCurrent() && this.#set('waiting', detail);
    const connect = async (remote: () => Promise<number>) => {
      const daemon = owner.add(await Daemon.through(remote, this.#services.log));
      void daemon.graph.connection.closed.then(({ message }) =>
        stop(new PortalError('failed', `PipeWire was lost: ${message}.`)),
      );
      await daemon.graph.settled();
      return daemon;
    };
    this.#use.open({ owner, stop, awaitUser, connect }, mayAsk).then((detail) => {
      this.#backoff.reset();
      if (isCurrent()) this.#set('active', detail);
    }, stop);
  }

  /** Resolves once there is an outcome, or once it is clear that the outcome depends on the user. */
  async settled(): Promise<void> {
    const isPending = () => this.status.state === 'connecting' || this.status.state === 'waiting';
    await waitUntil(this, ['changed'], () => !isPending(), SETTLE_MS);
  }

  stop(error: PortalError): void {
    const { state, message, isRefusal } = error;
    const { catalogue, clock, log } = this.#services;
    if (isRefusal) {
      catalogue.withdraw(this.#use.origin);
      this.#use.forget().catch((cause) => {
        log.error({ portal: this.#use.origin, cause: messageOf(cause) }, 'cannot forget a permission');
      });
    }
    void this.close();
    this.#set(state, message);
    if (!TRANSIENT_STATES.includes(state) || !this.#use.isRemembered || error instanceof BackEndFailure) return;
    this.#retry = clock.after(this.#backoff.nextMs(), () => this.start(false));
  }

  /** Releases the sources, and keeps the permission that restores them. */
  async close(): Promise<void> {
    const owner = this.#owner;
    this.#owner = undefined;
    this.#retry?.close();
    await owner?.close();
  }

  #set(state: PortalState, detail: string): void {
    if (state === this.status.state && detail === this.status.detail) return;
    const { audit, log } = this.#services;
    const { origin } = this.#use;
    const type = AUDITED[state];
    this.status = { state, detail };
    log[TRANSIENT_STATES.includes(state) ? 'warn' : 'info']({ portal: origin, state }, detail);
    if (type) audit.record(type, `${origin}: ${detail}`);
    this.emit('changed');
  }
}
