import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import type { PublicationEvent } from '../../../shared/events.ts';
import type { Publication as Description } from '../../../shared/publishing.ts';
import type { Audit } from '../../access/audit.ts';
import type { Grant } from '../../access/grant.ts';
import { Budget } from '../../base/budget.ts';
import { Refusal } from '../../base/errors.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import type { Catalogue } from '../../sources/catalogue.ts';
import { Publication, type PublicationOptions } from './publication.ts';
import type { Sender, SenderListener } from './sender.ts';

export interface PublicationServices {
  pipewire: PipeWireClient;
  catalogue: Catalogue;
  audit: Audit;
  log: Logger;
  maxPublishers: number;
}

export type PublishRequest = Pick<PublicationOptions, 'name' | 'by' | 'size' | 'fps' | 'isDevice'> & {
  /** The id of the output on which its sound is to play. */
  outputId: string | undefined;
};

export const mayManage = (grant: Grant, { token }: Description): boolean =>
  grant.has('admin') || token.id === grant.token.id;

/** Owns the publications, which are what browsers, OBS and programs publish into PipeWire, by name. */
export class Publications extends EventEmitter<{ event: [PublicationEvent] }> {
  readonly #services: PublicationServices;
  readonly #budget: Budget;
  readonly #byName = new Map<string, Publication>();

  constructor(services: PublicationServices) {
    super();
    // Each open /events socket listens, so their number has no limit here.
    this.setMaxListeners(0);
    this.#services = services;
    this.#budget = new Budget('publishers', { limit: () => services.maxPublishers, used: () => this.#byName.size });
  }

  list(grant: Grant): Description[] {
    return [...this.#byName.values()].map((each) => each.describe()).filter((each) => mayManage(grant, each));
  }

  /** Throws a Refusal if the request could not be published now. */
  assertAdmits({ name, by, isDevice }: PublishRequest): void {
    const { pipewire, maxPublishers } = this.#services;
    const known = this.#byName.get(name);
    by.grant.assertLive();
    const isOwn = known?.by.grant.token.id === by.grant.token.id && known.isDevice === isDevice;
    if (known && (known.isInUse || !isOwn)) {
      throw new Refusal('conflict', `the name ${name} is in use: choose another, or wait until its sender has gone`);
    }
    if (!pipewire.daemon) throw new Refusal('unavailable', 'there is no connection to a PipeWire daemon to publish on');
    if (!known && this.#budget.isFull) {
      throw this.#budget.refusal(`there are as many publishers as --max-publishers allows (${maxPublishers})`);
    }
  }

  /** Starts a publication. If its token has one of that name whose sender has gone, that one is taken up again. */
  open<Opened extends Sender>(wanted: PublishRequest, openSender: (listener: SenderListener) => Opened): Opened {
    this.assertAdmits(wanted);
    const { pipewire, catalogue, audit, log } = this.#services;
    const { outputId, ...request } = wanted;
    const { name, by } = request;
    const known = this.#byName.get(name);
    const announce = (type: PublicationEvent['type']) =>
      this.emit('event', { type, publication: publication.describe() });
    const publication: Publication =
      known ??
      new Publication({
        ...request,
        pipewire,
        catalogue,
        log,
        onChange: () => announce('publication.changed'),
        onClosed: (cause) => {
          this.#byName.delete(name);
          log.info({ name, cause }, 'a publication ended');
          announce('publication.removed');
        },
      });
    this.#byName.set(name, publication);
    if (outputId) publication.playOn(outputId);
    const sender = publication.feedFrom(by, openSender);
    void sender.closed.then((cause) => log.info({ name, cause }, 'publisher left'));
    log.info({ name }, 'publisher joined');
    if (request.isDevice) audit.record('write', `published ${name}`, { by });
    if (outputId) audit.record('write', `played ${name} on it`, { by, source: outputId });
    announce(known ? 'publication.changed' : 'publication.added');
    return sender;
  }

  /** Returns a publication that the grant may manage, or throws a Refusal. With `session`, that must be its newest. */
  find(name: string, grant: Grant, session?: string): Publication {
    const publication = this.#byName.get(name);
    const isMeant = publication && (session ?? publication.session) === publication.session;
    if (isMeant && mayManage(grant, publication.describe())) return publication;
    throw new Refusal('not-found', `nothing is published as ${name}${session ? ' by that session' : ''}`);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#byName.values()].map((each) => each.close('the gateway is stopping')));
  }
}
