// Builds the options for the ScreenCast portal, and reads its answers.
import { Variant } from 'dbus-next';
import { CURSOR_MODES, SCREEN_TYPES, type ScreencastChoices } from '../../shared/portals.ts';
import { ID } from '../pipewire/pw.ts';
import { isNotAllowed, type Options, RESPONSE, type Response } from './portal.ts';
import { BackEndFailure, PortalError } from './portal-error.ts';

const UNTIL_REVOKED = 2;
const FIRST_VERSION_THAT_REMEMBERS = 4;
const MAX_STREAMS = 16;

export const explainLockdown = (error: unknown): Promise<never> =>
  Promise.reject(
    isNotAllowed(error) ? new PortalError('denied', `The desktop does not allow it: ${error.text}.`) : error,
  );

export interface ScreenStream {
  nodeId: number;
  /** The node's serial. Unlike its id, a serial is never reused. Portals give it from version 6 of the interface on. */
  serial: number | undefined;
  type: (typeof SCREEN_TYPES)[number];
}

const bitOf = <Name extends string>(names: readonly Name[], name: Name) => 1 << names.indexOf(name);

/**
 * Returns those of `names` whose bits are set in a property of the portal. Throws if the user asked for one that is
 * not.
 */
function available<Name extends string>(names: readonly Name[], bits: unknown, asked: Name[], what: string): Name[] {
  const offered = names.filter((name) => Number(bits) & bitOf(names, name));
  const missing = asked.find((name) => !offered.includes(name));
  if (missing)
    throw new PortalError('failed', `The desktop has no ${what} ${missing}: it has ${offered.join(', ') || 'none'}.`);
  return offered;
}

/** Returns the options for SelectSources, within what the portal's properties allow. */
export function selectionFor(choices: ScreencastChoices, portal: Options, restoreToken: string | undefined): Options {
  if (!portal.AvailableSourceTypes?.value) {
    throw new PortalError(
      'no-backend',
      "The desktop portal's back end has nothing to share. Is the compositor running?",
    );
  }
  const offered = available(SCREEN_TYPES, portal.AvailableSourceTypes.value, choices.types ?? [], 'type of source');
  const types = choices.types ?? offered.filter((type) => type !== 'virtual');
  const cursors = available(
    CURSOR_MODES,
    portal.AvailableCursorModes?.value,
    choices.cursor ? [choices.cursor] : [],
    'cursor mode',
  );
  const cursor = choices.cursor ?? cursors.find((mode) => mode === 'embedded');
  const canRemember = Number(portal.version?.value) >= FIRST_VERSION_THAT_REMEMBERS;
  const typeBits = types.reduce((bits, type) => bits | bitOf(SCREEN_TYPES, type), 0);
  const options: Options = { types: new Variant('u', typeBits), multiple: new Variant('b', choices.multiple ?? false) };
  if (cursor) options.cursor_mode = new Variant('u', bitOf(CURSOR_MODES, cursor));
  if (canRemember) options.persist_mode = new Variant('u', UNTIL_REVOKED);
  if (canRemember && restoreToken) options.restore_token = new Variant('s', restoreToken);
  return options;
}

/** A user who says no cancels. Any other end is the back end's, though GNOME's gives it for a closed dialog too. */
export function resultsOf({ code, results }: Response, lostBackEnd: string | undefined): Options {
  if (code === RESPONSE.success) return results;
  if (code === RESPONSE.cancelled) throw new PortalError('cancelled', "The dialog on the box's desktop was cancelled.");
  const advice = "If nobody closed a dialog, the desktop's log says why.";
  throw new BackEndFailure(lostBackEnd, 'failed, or its dialog was closed with no answer', advice);
}

/** Returns a session's streams, in an order that stays the same when the session is restored. */
export function streamsIn({ streams }: Options): ScreenStream[] {
  const list = (streams?.value ?? []) as [number, Options][];
  if (list.length === 0 || list.some(([nodeId, options]) => nodeId === ID.ANY && !options['pipewire-serial'])) {
    throw new PortalError('failed', 'The desktop agreed, but gave no PipeWire node. Is PipeWire running?');
  }
  const nameOf = ({ id }: Options) => String(id?.value ?? '');
  return list
    .toSorted(([, a], [, b]) => nameOf(a).localeCompare(nameOf(b), 'en', { numeric: true }))
    .slice(0, MAX_STREAMS)
    .map(([nodeId, { source_type: bit, 'pipewire-serial': serial }]) => ({
      nodeId,
      serial: serial && Number(serial.value),
      type: SCREEN_TYPES.find((type) => bitOf(SCREEN_TYPES, type) === bit?.value) ?? 'monitor',
    }));
}
