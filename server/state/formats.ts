// The format of every file in the state folder. To change one, add a version with `next`, and leave the others as they are.
import { type TSchema, Type } from '../../shared/typebox.ts';
import { Format } from './format.ts';

export type ContentOf<Of> = Of extends Format<infer Content> ? Content : never;

const Text = Type.String();
const Sha256 = Type.String({ pattern: '^[0-9a-f]{64}$' });
const orNull = <Schema extends TSchema>(schema: Schema) => Type.Union([schema, Type.Null()]);
const byName = <Schema extends TSchema>(schema: Schema) => Type.Record(Type.String(), schema);

export const ADMIN_FORMAT = Format.first(Type.Object({ tokenSha256: Sha256 }), 'to get a new admin token');

const Scope1 = Type.Enum([
  'camera',
  'screen',
  'microphone',
  'speakers',
  'application',
  'control',
  'publish',
  'graph:read',
  'graph:write',
  'metrics',
  'admin',
]);

const Token1 = Type.Object({
  id: Text,
  name: Text,
  scopes: Type.Array(Scope1),
  sources: orNull(Type.Array(Text)),
  createdAt: Text,
  expiresAt: orNull(Text),
  sha256: Sha256,
});

const Scope2 = Type.Union([Scope1, Type.Literal('recordings')]);
const Token3 = Type.Object({
  ...Token1.properties,
  scopes: Type.Array(Type.Union([Scope2, Type.Enum(['play', 'midi'])])),
  maxViewers: Type.Optional(Type.Integer({ minimum: 1 })),
});

const Token4 = Type.Object({
  ...Token3.properties,
  scopes: Type.Array(Type.Union([Token3.properties.scopes.items, Type.Enum(['status', 'share'])])),
  /** The proof is an HMAC of the maker's digest, so a link does not outlast a change of its maker's secret. */
  maker: Type.Optional(Type.Object({ id: Text, proof: Sha256 })),
});

/**
 * Version 2 adds the scope `recordings`. Version 3 adds `play`, `midi` and `maxViewers`. Version 4 adds `status`, `share`
 * and `maker`. A token is written in the oldest version that holds it.
 */
export const TOKEN_FORMAT = Format.first(Token1, 'to revoke that token')
  .next(
    Type.Object({ ...Token1.properties, scopes: Type.Array(Scope2) }),
    (token) => token,
    (token) => {
      const scopes = token.scopes.filter((scope) => scope !== 'recordings');
      return scopes.length === token.scopes.length ? { ...token, scopes } : undefined;
    },
  )
  .next(
    Token3,
    (token) => token,
    ({ maxViewers, ...token }) => {
      const scopes = token.scopes.filter((scope) => scope !== 'play' && scope !== 'midi');
      return scopes.length === token.scopes.length && maxViewers === undefined ? { ...token, scopes } : undefined;
    },
  )
  .next(
    Token4,
    (token) => token,
    ({ maker, ...token }) => {
      const scopes = token.scopes.filter((scope) => scope !== 'status' && scope !== 'share');
      return scopes.length === token.scopes.length && !maker ? { ...token, scopes } : undefined;
    },
  );

export const ENDED_TOKENS_FORMAT = Format.first(
  Type.Object({
    tokens: Type.Array(
      Type.Object({ id: Text, name: Text, sha256: Sha256, how: Type.Enum(['expired', 'revoked', 'replaced']) }),
    ),
  }),
  'to forget why old tokens are refused',
);

export const SIGN_IN_FORMAT = Format.first(
  Type.Object({
    id: Text,
    /** Of the cookie's secret. */
    sha256: Sha256,
    expiresAt: Text,
    of: Type.Union([
      /** The proof is an HMAC of the token's digest under the cookie's secret, so a weak token cannot be guessed from it. */
      Type.Object({ tokenId: Text, proof: Sha256 }),
      Type.Object({ user: Text, groups: Type.Array(Text), untilMs: Type.Number() }),
    ]),
  }),
  'to sign that browser out',
);

const AuditEntry1 = Type.Object({
  id: Type.Integer(),
  type: Type.Enum(['grant', 'revocation', 'view', 'write', 'refusal']),
  what: Text,
  token: orNull(Type.Object({ id: Text, name: Text })),
  address: orNull(Text),
  source: orNull(Text),
  time: Text,
  count: Type.Integer(),
});

/** The format of one line of the audit log. Version 2 adds `detail`. */
export const AUDIT_FORMAT = Format.first(AuditEntry1, 'to start an empty audit log').next(
  Type.Object({ ...AuditEntry1.properties, detail: Type.Optional(Text) }),
  (entry) => entry,
);

export const TLS_FORMAT = Format.first(Type.Object({ cert: Text, key: Text }), 'to get a new certificate');

export const RELAY_FORMAT = Format.first(
  Type.Object({
    id: Text,
    name: Type.Optional(Text),
    source: Text,
    audio: Type.Optional(Text),
    url: Text,
    token: Type.Optional(Text),
  }),
  'and make that relay again',
).where(({ url }) => URL.canParse(url));

const Settings1 = Type.Object({
  label: Text,
  mode: Type.Object({ format: Text, width: Type.Integer(), height: Type.Integer(), fps: Type.Number() }),
  bitrate: Type.Integer({ minimum: 1 }),
  audio: Text,
});
const Settings2 = Type.Object({
  ...Settings1.properties,
  colour: Type.Partial(Type.Object({ matrix: Type.Enum(['bt601', 'bt709']), range: Type.Enum(['limited', 'full']) })),
  channels: Type.Array(Type.Integer({ minimum: 1 }), { minItems: 2, maxItems: 2 }),
});
const ControlValue = Type.Union([Type.Boolean(), Type.Number(), Text]);
const KeptControl2 = Type.Object({
  value: Type.Union([ControlValue, Type.Array(ControlValue)]),
  /** The value that a reset restores. */
  default: ControlValue,
});

const Fraction = Type.Number({ minimum: 0, maximum: 1 });
const Point3 = Type.Unsafe<[number, number]>(Type.Array(Fraction, { minItems: 2, maxItems: 2 }));
const Settings3 = Type.Object({
  ...Settings2.properties,
  masks: Type.Array(Type.Array(Point3, { minItems: 3 })),
  crop: Type.Object({ x: Fraction, y: Fraction, width: Fraction, height: Fraction }),
  flip: Type.Enum(['horizontal', 'vertical']),
  rotate: Type.Enum([90, 180, 270]),
  overlay: Type.Object({ text: Text }),
  maxFps: Type.Number({ exclusiveMinimum: 0 }),
  keepOn: Type.Boolean(),
  record: Type.Boolean(),
});
const MaskedCamera3 = Type.Object({
  hardware: Type.Object({ name: Text, model: Type.Optional(Text), serial: Type.Optional(Text) }),
  /** The sources of the same hardware that are known to be other cameras, or that an admin has decided on. */
  others: Type.Array(Text),
});

const haveOnly = (settings: { properties: object }, sources: Record<string, object>) =>
  Object.values(sources).every((source) => Object.keys(source).every((key) => key in settings.properties));

/**
 * Version 2 adds colours, channels and controls. Version 3 adds the edits, `maxFps`, `keepOn` and `record`. The oldest
 * version that holds all is written, so an older release refuses just the files of which it would ignore a part.
 */
export const SOURCES_FORMAT = Format.first(
  Type.Object({ sources: byName(Type.Partial(Settings1)) }),
  'to reset the settings and controls of every source, and remove all masks',
)
  .next(
    Type.Object({ sources: byName(Type.Partial(Settings2)), controls: byName(byName(KeptControl2)) }),
    ({ sources }) => ({ sources, controls: {} }),
    ({ sources, controls }) =>
      haveOnly(Settings1, sources) && Object.keys(controls).length === 0 ? { sources } : undefined,
  )
  .next(
    Type.Object({
      sources: byName(Type.Partial(Settings3)),
      controls: byName(byName(KeptControl2)),
      maskedCameras: byName(MaskedCamera3),
    }),
    ({ sources, controls }) => ({ sources, controls, maskedCameras: {} }),
    ({ sources, controls }) => (haveOnly(Settings2, sources) ? { sources, controls } : undefined),
  );

export const KNOWN_SOURCES_FORMAT = Format.first(
  Type.Object({
    sources: Type.Array(
      Type.Object({
        id: Text,
        name: Text,
        nodeName: Text,
        kind: Type.Enum(['camera', 'screen', 'microphone', 'speakers', 'application']),
      }),
    ),
  }),
  'to forget the names and kinds of the sources that are offline',
);

export const FORMER_IDS_FORMAT = Format.first(
  Type.Object({
    /** For each former id, the device that it stands for, and whether that device is listed under it. */
    bindings: byName(Type.Object({ id: Text, model: Text, isListed: Type.Boolean() })),
    /** The models of which two devices have been plugged in at once. */
    twins: Type.Array(Text),
  }),
  'to forget which sound card each former id stands for',
);

export const RECORDING_FOLDERS_FORMAT = Format.first(
  Type.Object({
    /** The folders that have been given a marker. One of them that lacks it is not mounted. */
    marked: Type.Array(Text),
  }),
  'to have the recordings folder marked anew',
);

const Screencast1 = Type.Object({
  id: Text,
  choices: Type.Partial(
    Type.Object({
      types: Type.Array(Type.Enum(['monitor', 'window', 'virtual']), { minItems: 1 }),
      multiple: Type.Boolean(),
      cursor: Type.Enum(['hidden', 'embedded', 'metadata']),
    }),
  ),
  restoreToken: Text,
});

// Version 2 of this format and the next adds `isRegistered`, which says whether the desktop gave the permission to
// Pipeglass by name.
export const SCREENCAST_FORMAT = Format.first(Screencast1, 'and share that screen again').next(
  Type.Object({ ...Screencast1.properties, isRegistered: Type.Boolean() }),
  (screencast) => ({ ...screencast, isRegistered: false }),
);

export const CAMERA_PORTAL_FORMAT = Format.first(
  Type.Object({ granted: Type.Literal(true) }),
  'and ask for the cameras again',
).next(Type.Object({ isRegistered: Type.Boolean() }), () => ({ isRegistered: false }));
