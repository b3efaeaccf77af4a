import { EventEmitter } from 'node:events';
import { closeSync } from 'node:fs';
import { join } from 'node:path';
import type { PortalEvent } from '../../shared/events.ts';
import type { PortalStatus } from '../../shared/portals.ts';
import { assertCanLoad } from '../base/descriptors.ts';
import { Discovery, type Origin } from '../sources/discovery.ts';
import { identify } from '../sources/identity.ts';
import { CAMERA_PORTAL_FORMAT, type ContentOf } from '../state/formats.ts';
import { StateFile } from '../state/state-file.ts';
import { type Attempt, Lifecycle, type PortalServices, type PortalUse } from './lifecycle.ts';
import type { Portal } from './portal.ts';
import { BackEndFailure, PortalError } from './portal-error.ts';

const IDLE = 'The desktop has not been asked for its cameras.';
const SETTINGS = "Allow it in the desktop's privacy settings, and ask again.";
const denied = () => new PortalError('denied', `The desktop denied access to its cameras. ${SETTINGS}`);
const revoked = () => new PortalError('revoked', `The desktop took back access to its cameras. ${SETTINGS}`);

/** The portal gives the same answer for a back end that has failed as for a user who has said no. */
async function explainNo(portal: Portal): Promise<PortalError> {
  const isStored = await portal.mayHaveBeenRefused('devices', 'camera');
  if (isStored && !portal.lostBackEnd) return denied();
  const advice = isStored
    ? 'The desktop has stored that as a refusal. Revoke that entry among its permissions, and ask again.'
    : "The desktop's log says why. Then ask again.";
  return new BackEndFailure(portal.lostBackEnd, 'could not show its dialog', advice);
}

type Permission = ContentOf<typeof CAMERA_PORTAL_FORMAT>;

const ORIGIN: Origin = {
  name: 'camera-portal',
  identify(_, props) {
    const identity = identify(props);
    return identity?.kind === 'camera' ? identity : undefined;
  },
};

/** The cameras that the Camera portal hands over. The desktop is asked only when a user wants them. */
export class CameraPortal extends EventEmitter<{ event: [PortalEvent] }> implements PortalUse {
  readonly origin = ORIGIN.name;

  readonly #services: PortalServices;
  readonly #file: StateFile<Permission>;
  readonly #lifecycle: Lifecycle;
  #held: Permission | undefined;

  constructor(services: PortalServices) {
    super();
    // Every open /events socket adds a listener.
    this.setMaxListeners(0);
    this.#services = services;
    this.#file = new StateFile(join(services.stateDir, 'camera-portal.json'), CAMERA_PORTAL_FORMAT);
    this.#held = this.#file.read();
    this.#lifecycle = new Lifecycle(this, IDLE, services);
    this.#lifecycle.on('changed', () => this.emit('event', { type: 'portal.changed', camera: this.status }));
  }

  get isRemembered(): boolean {
    return this.#held !== undefined;
  }

  get status(): PortalStatus {
    return this.#lifecycle.status;
  }

  /** Uses the permission from an earlier run, if there is one. This never shows a dialog. */
  async restore(): Promise<void> {
    if (this.isRemembered) this.#lifecycle.start(false);
    await this.#lifecycle.settled();
  }

  async ask(): Promise<PortalStatus> {
    this.#lifecycle.start(true);
    await this.#lifecycle.settled();
    return this.status;
  }

  async release(): Promise<void> {
    this.#lifecycle.stop(new PortalError('idle', IDLE));
    // Stopping has tried to forget it too, but only logs a failure. This call lets the failure reach the caller.
    await this.forget();
  }

  async open({ owner, stop, awaitUser, connect }: Attempt, mayAsk: boolean): Promise<string> {
    // D-Bus is loaded on first use, because a box without a desktop never needs it.
    assertCanLoad();
    const { isNotAllowed, Portal, RESPONSE } = await import('./portal.ts');
    const portal = owner.add(new Portal('Camera', this.#services.clock, stop));
    await portal.connect(this.#held, mayAsk);
    let refusal = mayAsk ? denied : revoked;
    const explain = (error: unknown) => Promise.reject(isNotAllowed(error) ? refusal() : error);
    if (mayAsk) {
      awaitUser();
      const { code } = await portal.request('AccessCamera', '', []).catch(explain);
      if (code !== RESPONSE.success) throw await explainNo(portal);
    }

    const remote = () => portal.openRemote().catch(explain);
    // The permission store names programs by ids that only the portal knows. If any program still has the permission,
    // only the portal can say whether we do.
    await portal.onPermissionChanged('devices', (id, isGranted) => {
      if (id !== 'camera') return;
      if (isGranted) remote().then(closeSync, stop);
      else stop(refusal());
    });
    const daemon = await connect(remote);
    refusal = revoked;
    const listener = owner.add(this.#services.merger.open('camera-portal'));
    const { isRegistered } = portal;
    if (this.#held?.isRegistered !== isRegistered) await this.#remember({ isRegistered });
    await new Discovery(daemon, ORIGIN, listener).ready;
    return 'The desktop allows access to its cameras.';
  }

  forget(): Promise<void> {
    this.#held = undefined;
    return this.#file.delete();
  }

  close(): Promise<void> {
    return this.#lifecycle.close();
  }

  /** The permission is held from before the write, so that a `forget` during the write has the last word. */
  async #remember(permission: Permission): Promise<void> {
    const before = this.#held;
    this.#held = permission;
    try {
      await this.#file.write(permission);
    } catch (error) {
      if (this.#held === permission) this.#held = before;
      throw error;
    }
  }
}
