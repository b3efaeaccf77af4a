import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Screencast as Description, ScreencastChoices } from '../../shared/portals.ts';
import { assertCanLoad } from '../base/descriptors.ts';
import { messageOf } from '../base/errors.ts';
import { type Graph, type GraphObject, isA } from '../pipewire/graph.ts';
import { Discovery, type Origin } from '../sources/discovery.ts';
import type { Identity } from '../sources/identity.ts';
import type { ContentOf, SCREENCAST_FORMAT } from '../state/formats.ts';
import type { Records } from '../state/records.ts';
import { type Attempt, Lifecycle, type PortalServices, type PortalUse } from './lifecycle.ts';
import type { Portal } from './portal.ts';
import { PortalError } from './portal-error.ts';
import type { ScreenStream } from './screencast-protocol.ts';

const NAMES = { monitor: 'Screen', window: 'Window', virtual: 'Virtual screen' };
/** Dropping a session may take this long. After that, a portal that is stuck does not keep the connection open. */
const DROP_MS = 500;

const RESTORING =
  'Restoring the share. If its monitor or window is gone, the desktop shows its dialog, and waits for an answer.';
const UNANSWERED =
  "The desktop could not restore the share by itself, and nobody answered its dialog. Perhaps the monitor or window is gone. The share keeps its id and its settings, but the desktop has used up its permission. It asks again when you start the share, and at the gateway's next start.";

export type StoredScreencast = ContentOf<typeof SCREENCAST_FORMAT>;
type Permission = Pick<StoredScreencast, 'restoreToken' | 'isRegistered'>;

/**
 * Finds each stream's node. A stream with no serial is matched by node id, which by now may belong to another node,
 * even a camera.
 */
function identitiesOf(id: string, streams: ScreenStream[], graph: Graph): Map<GraphObject, Identity> {
  const entries = streams.map(({ nodeId, serial, type }, index): [GraphObject, Identity] => {
    const node = serial === undefined ? graph.withId(nodeId) : graph.withSerial(serial);
    if (!isA(node, 'Node') || node.props['media.role'] === 'Camera')
      throw new PortalError('failed', 'The screen went away as it was shared.');
    const name = streams.length > 1 ? `${NAMES[type]} ${index + 1}` : NAMES[type];
    const nodeName = node.props['node.name'] ?? '';
    return [node, { id: index === 0 ? id : `${id}-${index + 1}`, name, nodeName, kind: 'screen', plug: undefined }];
  });
  return new Map(entries);
}

/**
 * One shared screen or window, which keeps its id from one ScreenCast session to the next. It is stored for as long as
 * it has a restore token.
 */
export class Screencast implements PortalUse {
  /** This is also the screencast's id, and the id of its first source. */
  readonly origin: string;
  readonly lifecycle: Lifecycle;

  readonly #choices: ScreencastChoices;
  readonly #records: Records<StoredScreencast>;
  readonly #services: PortalServices;
  #held: Permission | undefined;
  #sourceIds: string[] = [];
  /** Whether to delete the running session's restore token from the desktop too. */
  #isGivenUp = false;

  constructor(
    { id, choices, restoreToken, isRegistered = false }: Omit<StoredScreencast, keyof Permission> & Partial<Permission>,
    records: Records<StoredScreencast>,
    services: PortalServices,
  ) {
    this.origin = id;
    this.#choices = choices;
    this.#held = restoreToken === undefined ? undefined : { restoreToken, isRegistered };
    this.#records = records;
    this.#services = services;
    this.lifecycle = new Lifecycle(this, 'It is not shared.', services);
  }

  get isRemembered(): boolean {
    return this.#held !== undefined;
  }

  get restoreToken(): string | undefined {
    return this.#held?.restoreToken;
  }

  describe(): Description {
    const { status } = this.lifecycle;
    const sources = status.state === 'active' ? this.#sourceIds : [];
    return { id: this.origin, ...status, ...this.#choices, sources, remembered: this.isRemembered };
  }

  async open({ owner, stop, awaitUser, connect }: Attempt, mayAsk: boolean): Promise<string> {
    this.#isGivenUp = false;
    // D-Bus is loaded on first use, because a box without a desktop never needs it.
    assertCanLoad();
    const { newHandleToken, Portal, RESPONSE } = await import('./portal.ts');
    const { explainLockdown, resultsOf, selectionFor, streamsIn } = await import('./screencast-protocol.ts');
    const portal = owner.add(new Portal('ScreenCast', this.#services.clock, stop));
    const held = this.#held;
    const selection = selectionFor(this.#choices, await portal.connect(held, mayAsk), held?.restoreToken);
    const request = async (...call: Parameters<Portal['request']>) =>
      resultsOf(await portal.request(...call).catch(explainLockdown), portal.lostBackEnd);
    const created = await portal
      .request('CreateSession', '', [], { session_handle_token: newHandleToken() })
      .catch(explainLockdown);
    // The user has not been asked yet, so this is no refusal, and a restore token is still valid.
    if (created.code !== RESPONSE.success)
      throw new PortalError('failed', 'The desktop cannot share its screen now. Is it locked?');
    const session = String(created.results.session_handle?.value);

    // Until the session has started, its response explains a failure better than its Closed signal does. The portal
    // deletes the token that we gave it by itself.
    let started: { token: string | undefined } | undefined;
    await portal.onSessionClosed(
      session,
      () => started && stop(new PortalError('closed', "Sharing was stopped on the box's desktop.")),
    );
    await portal.onPermissionChanged('screencast', (id, isGranted) => {
      if (id === started?.token && !isGranted)
        stop(new PortalError('revoked', 'The desktop took back its permission.'));
    });
    awaitUser(held && RESTORING);
    await request('SelectSources', 'o', [session], selection);
    const results = await request('Start', 'os', [session, '']).catch((cause) => {
      const isUnanswered = held && cause instanceof PortalError && cause.state === 'timed-out';
      throw isUnanswered ? new PortalError('timed-out', UNANSWERED, false) : cause;
    });
    const token = results.restore_token && String(results.restore_token.value);
    started = { token };
    owner.add({
      close: () => this.#isGivenUp && this.#dropSession(portal, session, token),
    });
    const permission = token ? { restoreToken: token, isRegistered: portal.isRegistered } : undefined;
    const storeError = await this.#remember(permission);

    const streams = streamsIn(results);
    const daemon = await connect(() => portal.openRemote(session));
    const identities = identitiesOf(this.origin, streams, daemon.graph);
    const origin: Origin = { name: this.origin, identify: (node) => identities.get(node) };
    await new Discovery(daemon, origin, owner.add(this.#services.merger.open('screencast'))).ready;
    this.#sourceIds = [...identities.values()].map(({ id }) => id);
    return storeError ? `It is shared, but will not come back after a restart: ${storeError}.` : 'It is shared.';
  }

  forget(): Promise<void> {
    this.#isGivenUp = true;
    this.#held = undefined;
    return this.#records.delete(this.origin);
  }

  async #dropSession(portal: Portal, session: string, token: string | undefined): Promise<void> {
    try {
      await Promise.race([portal.dropSession(session, token), sleep(DROP_MS)]);
    } catch (error) {
      this.#services.log.info(
        { portal: this.origin, cause: messageOf(error) },
        'the desktop was not told that the share has ended',
      );
    }
  }

  /**
   * Stores the new restore token, or forgets the old one, which works only once. Returns the cause if the new one could
   * not be stored.
   */
  async #remember(permission: Permission | undefined): Promise<string | undefined> {
    const isUnchanged = isDeepStrictEqual(permission, this.#held);
    this.#held = permission;
    try {
      if (!permission) await this.#records.delete(this.origin);
      else if (!isUnchanged) await this.#records.write({ id: this.origin, choices: this.#choices, ...permission });
      return undefined;
    } catch (error) {
      this.#held = undefined;
      return messageOf(error);
    }
  }
}
