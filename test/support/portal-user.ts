// A portal back end in which the test plays the user at the desktop.
import { Message, Variant } from 'dbus-next';
import { startCamera } from './camera.ts';
import { startDesktop } from './desktop.ts';
import { until } from './processes.ts';

const NAME = 'org.freedesktop.impl.portal.desktop.test';
const PROPERTIES = { version: 4, AvailableSourceTypes: 3, AvailableCursorModes: 7 };
const valuesOf = (options) => Object.fromEntries(Object.entries(options).map(([key, { value }]) => [key, value]));

/** A desktop whose portal runs, with `user`. */
export async function startDesktopWithUser(options) {
  const desktop = await startDesktop(options);
  const { bus, host } = desktop;
  let restorable = [];
  let starts = 0;

  const user = {
    /** Those that are showing, each with `answer(code)`. */
    dialogs: [],
    shown: 0,
    sessions: new Set(),
    /** The options of the last SelectSources. */
    selection: null,
    /** The name by which the portal knew the last program that asked. */
    appId: null,
    nextDialog: () => until('a dialog', () => user.dialogs[0]),

    /** A node as a compositor makes it. */
    async addScreen(options) {
      const properties = { 'media.class': 'Stream/Output/Video', 'media.role': 'Screen', ...options?.properties };
      const screen = startCamera(host, { ...options, properties });
      return Object.assign(screen, { nodeId: (await until('its node', () => host.node(screen.name))).id });
    },
    async share(...screens) {
      restorable = screens;
      (await user.nextDialog()).answer(0, resultsFor(screens));
    },
    /** A restore then shows the dialog. */
    unplugScreens() {
      restorable = [];
    },
    stopSharing() {
      for (const path of user.sessions)
        bus.send(Message.newSignal(path, 'org.freedesktop.impl.portal.Session', 'Closed'));
      user.sessions.clear();
    },
  };

  function resultsFor(screens) {
    const streams = screens.map(({ nodeId, isWindow, serial }, index) => [
      nodeId,
      {
        id: new Variant('s', String(index)),
        source_type: new Variant('u', isWindow ? 2 : 1),
        ...(serial && { 'pipewire-serial': new Variant('t', BigInt(serial)) }),
      },
    ]);
    return {
      // A desktop need not keep to one order.
      streams: new Variant('a(ua{sv})', starts++ % 2 ? streams.toReversed() : streams),
      persist_mode: new Variant('u', 2),
      restore_data: new Variant('(suv)', ['test', 1, new Variant('s', 'the same again')]),
    };
  }

  bus.addMethodHandler((call) => {
    const reply = (signature, ...body) => bus.send(Message.newMethodReturn(call, signature, body));
    const respond = (code, results = {}) => reply('ua{sv}', code, results);
    const show = () => {
      const dialog = {
        handle: call.body[0],
        answer(...response) {
          user.dialogs = user.dialogs.filter((each) => each !== dialog);
          respond(...response);
        },
      };
      user.dialogs.push(dialog);
      user.shown++;
    };
    const methods = {
      GetAll: () =>
        reply(
          'a{sv}',
          Object.fromEntries(Object.entries(PROPERTIES).map(([key, value]) => [key, new Variant('u', value)])),
        ),
      AccessDialog: show,
      CreateSession: () => [user.sessions.add(call.body[1]), respond(0)],
      SelectSources: () => [
        Object.assign(user, { appId: call.body[2], selection: valuesOf(call.body[3]) }),
        respond(0),
      ],
      Start: () => (user.selection.restore_data && restorable.length > 0 ? respond(0, resultsFor(restorable)) : show()),
      Close: () => [
        user.sessions.delete(call.path),
        user.dialogs.find(({ handle }) => handle === call.path)?.answer(2),
        reply(''),
      ],
    };
    methods[call.member]?.();
    return call.member in methods;
  });
  await bus.requestName(NAME, 0);
  desktop.announceBackEnd(NAME, ['Access', 'ScreenCast']);
  await desktop.startPortal();
  return Object.assign(desktop, { user });
}
