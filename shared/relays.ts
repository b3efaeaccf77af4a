import { LinkStats } from './access.ts';
import { exactly, nullable, text } from './schema.ts';
import { AudioChoice } from './sources.ts';
import { type Static, Type } from './typebox.ts';

export const NewRelay = exactly({
  name: Type.Optional(text('For people', 200)),
  source: text("The source's id", 200),
  audio: AudioChoice,
  url: text("The SFU's WHIP endpoint", 2048),
  token: Type.Optional(text('Its bearer token, which is never shown again', 8192)),
});
export type NewRelay = Static<typeof NewRelay>;

export const RelayChanges = Type.Partial(
  exactly({
    name: nullable(text('', 200), 'For people'),
    source: NewRelay.properties.source,
    audio: nullable(Type.String(), 'The id of a sound, or none'),
    url: NewRelay.properties.url,
    token: nullable(text('', 8192), 'Its bearer token, which is never shown again'),
  }),
  { description: 'What is left out stays; null restores the default', additionalProperties: false },
);
export type RelayChanges = Static<typeof RelayChanges>;

export const Relay = Type.Object({
  id: Type.String(),
  name: Type.String(),
  source: Type.String(),
  audio: nullable(Type.String(), 'As it was given; null for the paired sound'),
  url: Type.String(),
  hasToken: Type.Boolean(),
  fromConfig: Type.Boolean({ description: 'The config file defines it, so only that can remove it' }),
  state: Type.Enum(['waiting', 'connecting', 'live', 'retrying'], { description: 'It waits for an offline source' }),
  since: Type.String({ description: 'When it entered that state, in ISO 8601' }),
  error: nullable(Type.String(), 'The last one, also if it has recovered since'),
  advice: nullable(Type.String(), 'The cause of `error` and what to do, where that quotes a server or the system'),
  stats: Type.Object({ bytes: Type.Integer(), frames: Type.Integer() }, { description: 'Of the current connection' }),
  link: nullable(LinkStats, 'Of a picture that is live'),
});
export type Relay = Static<typeof Relay>;
