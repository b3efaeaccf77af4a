import { randomBytes } from 'node:crypto';
import { DBusError, type Message, Variant } from 'dbus-next';
import type { Clock, Timer } from '../base/clock.ts';
import { messageOf } from '../base/errors.ts';
import { Bus, DBUS } from './bus.ts';
import { wouldStartTooEarly } from './desktop-session.ts';
import { PermissionStore } from './permission-store.ts';
import { PortalError } from './portal-error.ts';

const DESKTOP = { destination: 'org.freedesktop.portal.Desktop', path: '/org/freedesktop/portal/desktop' };
/** The bus name of each back end begins with this. */
const BACK_ENDS = 'org.freedesktop.impl.portal.desktop';
/** The portal looks for a desktop file of this name. Ours is `docker/org.pipeglass.Pipeglass.desktop`. */
const APP_ID = 'org.pipeglass.Pipeglass';
const USER_TIMEOUT_MS = 120_000;
export const RESPONSE = { success: 0, cancelled: 1 };

/** A dictionary of variants, which D-Bus writes as `a{sv}`. */
export type Options = Partial<Record<string, Variant<unknown>>>;

export interface Response {
  code: number;
  results: Options;
}

export const isNotAllowed = (error: unknown): error is DBusError =>
  error instanceof DBusError && error.type === 'org.freedesktop.portal.Error.NotAllowed';

function ignoreDBusError(error: unknown): undefined {
  if (error instanceof DBusError) return undefined;
  throw error;
}

export const newHandleToken = (): Variant<string> => new Variant('s', `pipeglass_${randomBytes(8).toString('hex')}`);

const noPortal = (cause: unknown) =>
  new PortalError(
    'no-portal',
    `There is no desktop portal (${messageOf(cause)}). Run Pipeglass in a desktop session that has xdg-desktop-portal.`,
  );

/**
 * One interface of xdg-desktop-portal. It has its own bus connection, because closing a connection ends its dialogs and
 * sessions.
 */
export class Portal {
  /**
   * Whether the portal knows us by name. If it does not, we share our permissions with every program that has no
   * sandbox.
   */
  isRegistered = false;
  /** The name of a back end that has left the bus since we connected, such as `gnome`. */
  lostBackEnd: string | undefined;

  readonly #interface: string;
  readonly #bus: Bus;
  readonly #store: PermissionStore;
  readonly #clock: Clock;
  readonly #onError: (error: PortalError) => void;
  /** The running portal's unique bus name. It tells this portal from one that is started after it. */
  #owner = '';
  /** Our own bus name, in the form that it has in a request's path. */
  #sender = '';

  constructor(name: 'Camera' | 'ScreenCast', clock: Clock, onError: (error: PortalError) => void) {
    this.#clock = clock;
    this.#interface = `org.freedesktop.portal.${name}`;
    this.#onError = onError;
    try {
      this.#bus = new Bus(process.env);
    } catch (cause) {
      throw noPortal(cause);
    }
    this.#store = new PermissionStore(this.#bus);
    void this.#bus.closed.then((cause) => onError(noPortal(cause)));
  }

  /**
   * Starts the portal if need be, and returns the interface's properties. A permission is valid only for the name that
   * it was given to, so the `held` permission decides whether we register our name. With `mayAsk`, a failure to
   * register is no error, because the user is asked again.
   */
  async connect(held: { isRegistered: boolean } | undefined, mayAsk: boolean): Promise<Options> {
    const onBackEndChanged = ({ body: [name, before] }: Message) => {
      if (before && name.startsWith(`${BACK_ENDS}.`)) this.lostBackEnd = name.slice(BACK_ENDS.length + 1);
    };
    const onNameOwnerChanged = ({ body: [name, before] }: Message) => {
      if (name === DESKTOP.destination && before === this.#owner && before) this.#onError(noPortal('it has stopped'));
    };
    try {
      const rule = { sender: DBUS.destination, interface: DBUS.interface, member: 'NameOwnerChanged' };
      await this.#bus.onSignal({ ...rule, arg0: DESKTOP.destination }, onNameOwnerChanged);
      await this.#bus.onSignal({ ...rule, arg0namespace: BACK_ENDS }, onBackEndChanged);
      if (await wouldStartTooEarly(this.#bus, DESKTOP.destination)) throw new Error('no desktop has started yet');
      const reply = await this.#bus.call({ ...DESKTOP, interface: 'org.freedesktop.DBus.Peer', member: 'Ping' });
      this.#owner = reply.sender;
      this.#sender = reply.destination.slice(1).replaceAll('.', '_');
    } catch (cause) {
      throw noPortal(cause instanceof DBusError ? 'it is not installed or did not start' : cause);
    }
    if (held?.isRegistered ?? true) await this.#register(held !== undefined && !mayAsk);
    const request = {
      interface: 'org.freedesktop.DBus.Properties',
      member: 'GetAll',
      signature: 's',
      body: [this.#interface],
    };
    const reply = await this.#bus.call({ ...DESKTOP, destination: this.#owner, ...request }).catch(ignoreDBusError);
    if (reply?.body[0]?.version) return reply.body[0];
    const fix = 'Install the one for your desktop, such as xdg-desktop-portal-gnome or xdg-desktop-portal-kde.';
    throw new PortalError(
      'no-backend',
      `The desktop portal has no back end for ${this.#interface.split('.').at(-1)}. ${fix}`,
    );
  }

  /** Makes a call whose answer comes later, perhaps from the user. `signature` is the D-Bus signature of `args`. */
  async request(member: string, signature: string, args: unknown[], options: Options = {}): Promise<Response> {
    const token = newHandleToken();
    const path = `${DESKTOP.path}/request/${this.#sender}/${token.value}`;
    let timer: Timer | undefined;
    return new Promise<Response>((resolve, reject) => {
      const silence = `Nobody answered the dialog on the box's desktop within ${USER_TIMEOUT_MS / 60_000} minutes.`;
      timer = this.#clock.after(USER_TIMEOUT_MS, () => reject(new PortalError('timed-out', silence)));
      void this.#bus.closed.then(reject);
      // We subscribe before we call, because the response may come before the call returns.
      this.#onSignal('Request', 'Response', path, ([code, results]) => resolve({ code, results }))
        .then(() => this.#call(member, `${signature}a{sv}`, [...args, { ...options, handle_token: token }]))
        .catch(reject);
    }).finally(() => timer?.close());
  }

  /** Opens a new connection to PipeWire, which the caller owns. One connection can serve only one client. */
  async openRemote(session?: string): Promise<number> {
    const [signature, args] = session ? ['oa{sv}', [session, {}]] : ['a{sv}', [{}]];
    return (await this.#call('OpenPipeWireRemote', signature, args)).body[0];
  }

  onSessionClosed(session: string, listener: () => void): Promise<void> {
    return this.#onSignal('Session', 'Closed', session, listener);
  }

  /**
   * Watches the permission store, because the portal does not end a running stream when its permission is withdrawn.
   * `isGranted` says whether any program has the permission.
   */
  onPermissionChanged(table: string, listener: (id: string, isGranted: boolean) => void): Promise<void> {
    return this.#store.onChanged((changedTable, id, byApp = {}) => {
      if (changedTable === table) listener(id, Object.values(byApp).flat().includes('yes'));
    });
  }

  /**
   * Whether the store shows that the user may have said no. The portal stores every answer, unless the entry says `ask`.
   * It is also true if we may not read the store.
   */
  async mayHaveBeenRefused(table: string, id: string): Promise<boolean> {
    const byApp = await this.#store.lookUp(table, id).catch(ignoreDBusError);
    // Unless we are registered, only the portal knows by which name it files us.
    const words = this.isRegistered ? (byApp?.[APP_ID] ?? []) : Object.values(byApp ?? {}).flat();
    return !byApp || words.some((word) => word !== 'yes');
  }

  /**
   * Ends a session and deletes its restore token. The order matters, because the portal stores the token again as the
   * session closes.
   */
  async dropSession(session: string, restoreToken: string | undefined): Promise<void> {
    const close = {
      destination: this.#owner,
      path: session,
      interface: 'org.freedesktop.portal.Session',
      member: 'Close',
    };
    // The portal refuses this if the session has closed already.
    await this.#bus.call(close).catch(ignoreDBusError);
    if (!restoreToken) return;
    // The store refuses this to a sandboxed program.
    await this.#store.deleteEntry('screencast', restoreToken).catch(ignoreDBusError);
  }

  close(): void {
    this.#bus.close();
  }

  /**
   * Tells the portal our name. This fails before xdg-desktop-portal 1.20, in a sandbox, and where our desktop file is
   * not installed.
   */
  async #register(isNeeded: boolean): Promise<void> {
    const registry = { ...DESKTOP, destination: this.#owner, interface: 'org.freedesktop.host.portal.Registry' };
    try {
      await this.#bus.call({ ...registry, member: 'Register', signature: 'sa{sv}', body: [APP_ID, {}] });
      this.isRegistered = true;
    } catch (cause) {
      if (!(cause instanceof DBusError)) throw cause;
      if (!isNeeded) return;
      const fix = `Install ${APP_ID}.desktop again, or ask for the permission anew.`;
      throw new PortalError('failed', `The desktop portal no longer knows Pipeglass by name (${cause.text}). ${fix}`);
    }
  }

  #call(member: string, signature: string, body: unknown[]): Promise<Message> {
    return this.#bus.call({
      ...DESKTOP,
      destination: this.#owner,
      interface: this.#interface,
      member,
      signature,
      body,
    });
  }

  #onSignal(name: string, member: string, path: string, listener: (body: Message['body']) => void): Promise<void> {
    const rule = { sender: this.#owner, interface: `org.freedesktop.portal.${name}`, member, path };
    return this.#bus.onSignal(rule, ({ sender, body }) => sender === this.#owner && listener(body));
  }
}
