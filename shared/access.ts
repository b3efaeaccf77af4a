import { exactly, nullable, text } from './schema.ts';
import { SCOPES } from './scopes.ts';
import { type Static, Type } from './typebox.ts';

const MAX_LIFE_S = 10 * 365 * 86_400;
const time = (description: string) => Type.String({ description: `${description}, in ISO 8601` });
const expiresIn = (description: string) =>
  Type.Optional(Type.Number({ exclusiveMinimum: 0, maximum: MAX_LIFE_S, description }));

const maxViewers = Type.Optional(
  Type.Integer({ minimum: 1, maximum: 1_000_000, description: 'The most live streams at once. Past it, 429' }),
);

export const IdParams = Type.Object({ id: Type.String({ description: "As the list's GET gives it" }) });

const StoredToken = Type.Object({
  id: Type.String({ description: 'No secret' }),
  name: Type.String(),
  scopes: Type.Array(Type.Enum(SCOPES)),
  sources: nullable(Type.Array(Type.String()), 'The only sources that it reaches; null for all of its kinds'),
  createdAt: time('When it was made'),
  expiresAt: nullable(time('When it ends'), 'Null if it lasts until it is revoked'),
  maxViewers,
  madeBy: Type.Optional(
    Type.String({
      description: 'Only for a link that was made with the scope share: the id of the token that it ends with',
    }),
  ),
});

const { scopes, sources } = StoredToken.properties;

export const Token = Type.Object({
  ...StoredToken.properties,
  declared: Type.Optional(Type.Boolean({ description: 'It is in the config file, and can be changed only there' })),
  signIn: Type.Optional(Type.Enum(['proxy', 'jwt'], { description: 'Only for a user: who vouches for them' })),
  roles: Type.Optional(
    Type.Array(Type.Object({ scopes, sources }), {
      description: 'Only for a user: what each role allows. `scopes` and `sources` only sum these up',
    }),
  ),
});
export type Token = Static<typeof Token>;

export const NewToken = exactly({
  name: text('For people: who or what holds it', 200),
  scopes: Type.Array(Type.Enum(SCOPES), { minItems: 1, uniqueItems: true }),
  sources: Type.Optional(
    Type.Array(text('An id. The source need not be there yet', 200), { minItems: 1, maxItems: 256, uniqueItems: true }),
  ),
  expiresIn: expiresIn('In seconds. Without it the token lasts until it is revoked'),
  maxViewers,
});
export type NewToken = Static<typeof NewToken>;

export const IssuedToken = Type.Object({
  ...StoredToken.properties,
  token: Type.String({ description: 'Shown only once' }),
});
export type IssuedToken = Static<typeof IssuedToken>;

export const NewShare = exactly({
  source: text("The source's id", 200),
  name: Type.Optional(text('For people: who gets the link', 200)),
  sound: Type.Optional(
    Type.Boolean({ description: "Also give the sound that is now paired with the source's picture" }),
  ),
  expiresIn: expiresIn('In seconds; a day if left out. With the scope share, it is cut to the life of that token'),
  maxViewers,
});
export type NewShare = Static<typeof NewShare>;

export const Share = Type.Object({
  ...IssuedToken.properties,
  url: Type.String({ description: 'Opens a bare player' }),
  publicUrl: Type.Optional(Type.String({ description: 'What url begins with, if --public-url is set' })),
});
export type Share = Static<typeof Share>;

export const Holder = Type.Object({ id: Type.String(), name: Type.String() });
export type Holder = Static<typeof Holder>;

export const LinkStats = Type.Object({
  rendition: Type.Integer({ description: '0 is the full picture; each next one has 40% of the pixels and bits' }),
  loss: Type.Number({ description: 'The share of packets that the viewer missed, over about the last second' }),
  roundTripMs: nullable(Type.Number(), 'Null until the viewer has answered a report'),
  resent: Type.Integer({ description: 'Packets, so far' }),
});
export type LinkStats = Static<typeof LinkStats>;

export const Session = Type.Object({
  id: Type.String(),
  source: Type.String({ description: 'The id of what is played' }),
  audio: nullable(Type.String(), 'The id of the sound that plays with a picture'),
  transport: Type.Enum(['webrtc', 'websocket', 'http', 'rtsp', 'hls']),
  token: Holder,
  address: Type.String(),
  userAgent: nullable(Type.String(), 'As the viewer gave it'),
  startedAt: time('When it began'),
  stats: Type.Object({
    bytes: Type.Integer({ description: 'Of media, so far' }),
    frames: Type.Integer({ description: 'Pictures, so far' }),
    bitrate: Type.Integer({ description: 'In bit/s, over the last second' }),
    fps: Type.Number({ description: 'Over the last second' }),
  }),
  link: nullable(LinkStats, 'Of a picture over WebRTC'),
});
export type Session = Static<typeof Session>;

export const Taker = Type.Object({
  source: Type.String(),
  kind: Type.Enum(['picture', 'thumbnail', 'clip'], { description: 'A picture is a snapshot or a raw frame' }),
  token: Holder,
  address: Type.String(),
  userAgent: Session.properties.userAgent,
  count: Type.Integer({ description: 'How many it has had, with no pause of a minute' }),
  startedAt: time('When it had the first of them'),
  lastAt: time('When it had the last'),
});
export type Taker = Static<typeof Taker>;

export const AUDIT_TYPES = ['grant', 'revocation', 'view', 'write', 'refusal'] as const;

export const AuditEntry = Type.Object({
  id: Type.Integer({ description: 'Counts up' }),
  type: Type.Enum(AUDIT_TYPES),
  what: Type.String(),
  detail: Type.Optional(Type.String({ description: 'Where `what` is a request: what that did, in words' })),
  token: nullable(Holder, 'Who did it; null for a stranger, the desktop or the clock'),
  address: nullable(Type.String(), 'From where'),
  source: nullable(Type.String(), 'The id of the source that it concerns'),
  time: time('When it happened'),
  count: Type.Integer({ description: 'How often it happened within a minute of that' }),
});
export type AuditEntry = Static<typeof AuditEntry>;

export const AuditQuery = Type.Object({
  type: Type.Optional(Type.Enum(AUDIT_TYPES)),
  search: Type.Optional(Type.String({ description: 'Words that must all be in the entry, in any case' })),
  tokenId: Type.Optional(Type.String({ description: 'What this token did, and what was done to it' })),
  source: Type.Optional(Type.String({ description: "A source's id" })),
  from: Type.Optional(Type.String({ description: 'In RFC 3339' })),
  to: Type.Optional(Type.String({ description: 'In RFC 3339' })),
  limit: Type.Optional(Type.Integer({ minimum: 1, description: 'All that are kept if left out' })),
});
export type AuditQuery = Static<typeof AuditQuery>;

export const AuditPage = Type.Object({
  entries: Type.Array(AuditEntry),
  tokens: Type.Array(Holder, { description: 'All that the whole log names, also those that have ended' }),
  sources: Type.Array(Type.String(), { description: 'The same for sources' }),
});
export type AuditPage = Static<typeof AuditPage>;
