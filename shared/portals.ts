import { exactly, nullable } from './schema.ts';
import { type Static, Type } from './typebox.ts';

const PORTAL_STATES = [
  'idle',
  'connecting',
  'waiting',
  'active',
  'denied',
  'cancelled',
  'timed-out',
  'revoked',
  'closed',
  'no-portal',
  'no-backend',
  'failed',
] as const;
export type PortalState = (typeof PORTAL_STATES)[number];

export const PortalStatus = Type.Object({
  state: Type.Enum(PORTAL_STATES),
  detail: Type.String({ description: 'For people: what the state means, and what to do next' }),
});
export type PortalStatus = Static<typeof PortalStatus>;

export const SCREEN_TYPES = ['monitor', 'window', 'virtual'] as const;
export const CURSOR_MODES = ['hidden', 'embedded', 'metadata'] as const;

export const ScreencastChoices = Type.Object({
  types: Type.Optional(
    Type.Array(Type.Enum(SCREEN_TYPES), {
      minItems: 1,
      uniqueItems: true,
      description: 'What the user may pick from. If left out, monitors and windows as far as the desktop has them',
    }),
  ),
  multiple: Type.Optional(Type.Boolean({ description: 'The user may pick several. Each becomes a source' })),
  cursor: Type.Optional(
    Type.Enum(CURSOR_MODES, {
      description: 'Who draws the pointer: nobody, the desktop (the default where it can) or the gateway',
    }),
  ),
});
export type ScreencastChoices = Static<typeof ScreencastChoices>;

export const NewScreencast = exactly({
  ...ScreencastChoices.properties,
  audio: Type.Optional(Type.String({ description: 'The id of a sound to pair with it' })),
});
export type NewScreencast = Static<typeof NewScreencast>;

export const Screencast = Type.Object({
  id: Type.String(),
  ...PortalStatus.properties,
  ...ScreencastChoices.properties,
  sources: Type.Array(Type.String(), { description: 'Their ids, while it is active' }),
  remembered: Type.Boolean({ description: 'It comes back after a restart, with no dialog' }),
});
export type Screencast = Static<typeof Screencast>;

/** The tables of the desktop's permission store that are about cameras, screens and sound. */
export const PERMISSION_TABLES = ['devices', 'screencast', 'remote-desktop', 'screenshot'] as const;
export type PermissionTable = (typeof PERMISSION_TABLES)[number];

const Captured = Type.Object({
  serial: Type.Integer({ description: "The node's, in the registry" }),
  name: Type.String(),
});

export const DesktopPermission = Type.Object({
  app: Type.String({
    description: "The application's id. It is empty for all programs that the portal has no name for",
  }),
  table: Type.Enum([...PERMISSION_TABLES]),
  id: Type.String({ description: 'Such as camera; for a screen, its restore token' }),
  permissions: Type.Array(Type.String(), { description: 'As stored: yes, no or ask' }),
  capturing: nullable(
    Type.Array(Captured),
    "The cameras or screens that the application is receiving now; null without the host's PipeWire",
  ),
});
export type DesktopPermission = Static<typeof DesktopPermission>;
