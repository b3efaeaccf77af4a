// The typed client of the REST API and its events. It needs only `fetch` and a WebSocket class.
import type {
  AuditEntry,
  AuditPage,
  AuditQuery,
  IssuedToken,
  NewShare,
  NewToken,
  Session,
  Share,
  Taker,
  Token,
} from '../access.ts';
import type { Control, ControlChanges } from '../controls.ts';
import { decodeFrame, type PixelFormat } from '../frames.ts';
import type {
  ClientPermissions,
  Metadata,
  MetadataEntry,
  MetadataValue,
  NewLinks,
  NewObject,
  NewSink,
  PermissionChanges,
  RegistryObject,
} from '../graph.ts';
import { midiMessageOf } from '../midi.ts';
import type { Outputs } from '../outputs.ts';
import type { DesktopPermission, NewScreencast, PortalStatus, Screencast } from '../portals.ts';
import type { Profile } from '../profiler.ts';
import type { Publication, Speakers } from '../publishing.ts';
import type { RecordedSource, Span } from '../recordings.ts';
import type { NewRelay, Relay, RelayChanges } from '../relays.ts';
import type { Json } from '../schema.ts';
import type { MidiSource, Source, SourceChanges } from '../sources.ts';
import { type Init, type Query, request, socketUrl, withQuery } from './http.ts';
import type {
  CallOptions,
  ClientOptions,
  EventOptions,
  FrameOptions,
  MidiOptions,
  PictureOptions,
  PublishOptions,
  SnapshotOptions,
  SoundOptions,
  Stretch,
} from './options.ts';
import { Publisher } from './publisher.ts';
import { type DatedFrame, frameOf, readFrames } from './reading.ts';
import { type EventSocket, follow, type OpenSocket } from './socket.ts';

export type { ClientOptions, EventOptions, EventSocket };

const timeText = (time: Date | string | undefined) => (time instanceof Date ? time.toISOString() : time);

/** Builds a path from a template, and escapes the values in it. */
const path = (parts: TemplateStringsArray, ...values: (string | number)[]) =>
  String.raw(parts, ...values.map(encodeURIComponent));

export class Pipeglass {
  readonly #root: URL;
  readonly #token: string | undefined;

  constructor({ url, token }: ClientOptions) {
    this.#root = new URL('api/v1/', String(url).replace(/\/?$/, '/'));
    this.#token = token;
  }

  readonly sources = {
    list: (call?: CallOptions) => this.#list<Source>(call, 'sources'),
    get: (id: string, call?: CallOptions) => this.#json<Source>(call, 'GET', path`sources/${id}`),
    change: (id: string, changes: SourceChanges, call?: CallOptions) =>
      this.#json<Source>(call, 'PATCH', path`sources/${id}`, changes),
    controls: (id: string, call?: CallOptions) => this.#list<Control>(call, 'controls', path`sources/${id}/controls`),
    changeControls: async (id: string, changes: ControlChanges, call?: CallOptions) =>
      (await this.#json<{ controls: Control[] }>(call, 'PATCH', path`sources/${id}/controls`, changes)).controls,
    resetControls: (id: string, call?: CallOptions) => this.#delete(call, path`sources/${id}/controls`),
    /** Returns the URL of a source, or of one of its routes such as `whep`. It holds no token. */
    url: (id: string, route?: string, query?: Query): URL =>
      this.url(path`sources/${id}` + (route ? `/${route}` : ''), query),
    /** Forgets a source that is offline, and its settings. */
    forget: (id: string, call?: CallOptions) => this.#delete(call, path`sources/${id}`),
    snapshot: async (id: string, { format = 'jpg', width, after, signal }: SnapshotOptions = {}): Promise<Blob> =>
      (await this.#awaitPicture(this.sources.url(id, `snapshot.${format}`, { width, after }), signal)).blob(),
    /** Returns one frame as tightly packed pixels. */
    frame: async (id: string, format: PixelFormat = 'rgb', { width, after, signal }: FrameOptions = {}) =>
      frameOf(format, await this.#awaitPicture(this.sources.url(id, 'frame', { format, width, after }), signal)),
    /** Gives the newest picture each time that the loop asks for one, however slow the loop is. */
    pictures: (id: string, { format = 'rgb', fps, width, quality, ...reading }: PictureOptions = {}) =>
      this.#read(id, { format, fps, width, quality, pull: 1 }, reading),
    /** Gives a sound's packets, in order. A loop that is ten seconds behind loses the oldest. */
    sound: (id: string, { format = 'pcm', ...reading }: SoundOptions = {}) => this.#read(id, { format }, reading),
  };

  readonly midi = {
    list: (call?: CallOptions) => this.#list<MidiSource>(call, 'sources', this.url('sources', { kind: 'midi' })),
    /** Reads a port's messages. It does not reconnect. */
    read: (id: string, { onMessage, ...listener }: MidiOptions) =>
      follow(this.#open(this.sources.url(id, 'ws', { format: 'midi' })), listener, (data) => {
        const frame = typeof data === 'string' ? undefined : decodeFrame(new Uint8Array(data as ArrayBuffer));
        const message = frame && midiMessageOf(frame);
        if (message) onMessage(message);
      }),
  };

  readonly recordings = {
    /** Lists the sources that have recordings, also those that are gone. */
    sources: (call?: CallOptions) => this.#list<RecordedSource>(call, 'sources', 'recordings'),
    spans: (id: string, stretch: Stretch = {}, call?: CallOptions) =>
      this.#list<Span>(call, 'spans', this.#recordingsUrl(id, stretch)),
    /** Returns the URL of a clip. It holds no token. */
    clipUrl: (id: string, start: Date | string, seconds: number): URL =>
      this.sources.url(id, 'clip.mp4', { start: timeText(start), duration: seconds }),
    /** Returns the response, because a clip may be too large to hold in memory. */
    clip: (id: string, start: Date | string, seconds: number, call?: CallOptions): Promise<Response> =>
      this.request(this.recordings.clipUrl(id, start, seconds), { signal: call?.signal }),
    remove: (id: string, stretch: Stretch, call?: CallOptions) => this.#delete(call, this.#recordingsUrl(id, stretch)),
  };

  readonly outputs = {
    /** Says where others reach the outputs. */
    get: (call?: CallOptions) => this.#json<Outputs>(call, 'GET', 'outputs'),
  };

  readonly tokens = {
    /** Describes this client's own token. */
    me: (call?: CallOptions) => this.#json<Token>(call, 'GET', 'me'),
    list: (call?: CallOptions) => this.#list<Token>(call, 'tokens'),
    create: (token: NewToken, call?: CallOptions) => this.#json<IssuedToken>(call, 'POST', 'tokens', token),
    revoke: (id: string, call?: CallOptions) => this.#delete(call, path`tokens/${id}`),
    /** Makes a share link. Without `--public-url`, its `url` is under this client's own, so it has a proxy's prefix. */
    share: async (share: NewShare, call?: CallOptions): Promise<Share> => {
      const made = await this.#json<Share>(call, 'POST', 'shares', share);
      return made.publicUrl ? made : { ...made, url: new URL(`../../watch.html#${made.token}`, this.#root).href };
    },
    /** Lists the links that this token has made with the scope `share`. */
    shares: (call?: CallOptions) => this.#list<Token>(call, 'shares'),
    /** Revokes one of those links. */
    unshare: (id: string, call?: CallOptions) => this.#delete(call, path`shares/${id}`),
  };

  readonly sessions = {
    list: (call?: CallOptions) => this.#list<Session>(call, 'sessions'),
    /** Lists the live streams, and who has had single pictures or clips within the last minute. */
    overview: (call?: CallOptions) =>
      this.#json<{ sessions: Session[]; takers: Taker[] }>(call, 'GET', this.url('sessions', { takers: true })),
    end: (id: string, call?: CallOptions) => this.#delete(call, path`sessions/${id}`),
  };

  readonly audit = {
    list: (query: AuditQuery = {}, call?: CallOptions) =>
      this.#list<AuditEntry>(call, 'entries', this.url('audit', query)),
    /** Also gives the tokens and the sources by which the log can be filtered. */
    page: (query: AuditQuery = {}, call?: CallOptions) => this.#json<AuditPage>(call, 'GET', this.url('audit', query)),
  };

  readonly graph = {
    objects: (query: { type?: string; params?: boolean } = {}, call?: CallOptions) =>
      this.#list<RegistryObject>(call, 'objects', this.url('registry', query)),
    get: (serial: number, call?: CallOptions) => this.#json<RegistryObject>(call, 'GET', path`registry/${serial}`),
    create: (object: NewObject, call?: CallOptions) => this.#json<RegistryObject>(call, 'POST', 'registry', object),
    createSink: (sink: NewSink, call?: CallOptions) => this.#json<RegistryObject>(call, 'POST', 'sinks', sink),
    destroy: (serial: number, call?: CallOptions) => this.#delete(call, path`registry/${serial}`),
    param: (serial: number, name: string, call?: CallOptions) =>
      this.#json<Json[]>(call, 'GET', path`registry/${serial}/params/${name}`),
    setParam: (serial: number, name: string, value: Json, call?: CallOptions) =>
      this.#json<Json[]>(call, 'PUT', path`registry/${serial}/params/${name}`, value),
    command: (serial: number, command: string, call?: CallOptions) =>
      this.#json<void>(call, 'POST', path`registry/${serial}/commands`, { command }),
    permissions: (serial: number, call?: CallOptions) =>
      this.#json<ClientPermissions>(call, 'GET', path`registry/${serial}/permissions`),
    setPermissions: (serial: number, changes: PermissionChanges, call?: CallOptions) =>
      this.#json<ClientPermissions>(call, 'PUT', path`registry/${serial}/permissions`, changes),
    links: (call?: CallOptions) => this.#list<RegistryObject>(call, 'links'),
    link: async (links: NewLinks, call?: CallOptions) =>
      (await this.#json<{ links: RegistryObject[] }>(call, 'POST', 'links', links)).links,
    unlink: (serial: number, call?: CallOptions) => this.#delete(call, path`links/${serial}`),
    metadata: (call?: CallOptions) => this.#list<Metadata>(call, 'metadata'),
    setMetadata: (name: string, key: string, value: MetadataValue, call?: CallOptions) =>
      this.#json<MetadataEntry>(call, 'PUT', path`metadata/${name}/${key}`, value),
    removeMetadata: (name: string, key: string, call?: CallOptions) =>
      this.#delete(call, path`metadata/${name}/${key}`),
    /** Measures the graph's load, which takes about a second. */
    profile: (call?: CallOptions) => this.#json<Profile>(call, 'GET', 'profiler'),
  };

  readonly cameraPortal = {
    status: (call?: CallOptions) => this.#json<PortalStatus>(call, 'GET', 'portal/camera'),
    ask: (call?: CallOptions) => this.#json<PortalStatus>(call, 'POST', 'portal/camera'),
    release: (call?: CallOptions) => this.#delete(call, 'portal/camera'),
  };

  readonly desktopPermissions = {
    list: (call?: CallOptions) => this.#list<DesktopPermission>(call, 'permissions', 'portal/permissions'),
    /** Revokes an entry, and ends its application's capture. */
    revoke: ({ table, id, app }: Pick<DesktopPermission, 'table' | 'id' | 'app'>, call?: CallOptions) =>
      this.#delete(call, this.url(path`portal/permissions/${table}/${id}`, { app })),
  };

  readonly screencasts = {
    list: (call?: CallOptions) => this.#list<Screencast>(call, 'screencasts'),
    create: (choices: NewScreencast = {}, call?: CallOptions) =>
      this.#json<Screencast>(call, 'POST', 'screencasts', choices),
    start: (id: string, call?: CallOptions) => this.#json<Screencast>(call, 'POST', path`screencasts/${id}/start`),
    remove: (id: string, call?: CallOptions) => this.#delete(call, path`screencasts/${id}`),
  };

  readonly publications = {
    list: (call?: CallOptions) => this.#list<Publication>(call, 'publications', 'publish'),
    whipUrl: (name: string, query?: { size?: string; fps?: number; play?: string }): URL =>
      this.url(path`publish/${name}/whip`, query),
    /** Connects as a camera and a microphone of that name. Aborting the signal closes the connection. */
    open: (name: string, { size, fps, play, signal }: PublishOptions = {}): Promise<Publisher> =>
      Publisher.open(this.#open(this.url(path`publish/${name}/ws`, { size, fps, play })), signal),
    /** Lists the outputs that `play` may name. */
    speakers: (call?: CallOptions) => this.#list<Speakers>(call, 'speakers'),
    /** Plays its sound on that output, or with null on none. */
    playOn: (name: string, play: string | null, call?: CallOptions) =>
      this.#json<Publication>(call, 'PATCH', path`publish/${name}`, { play }),
    /** With the id of a WHIP session, it ends the publication only if that session was its last. */
    end: (name: string, session?: string, call?: CallOptions) =>
      this.#delete(call, this.url(path`publish/${name}`, { session })),
  };

  readonly relays = {
    list: (call?: CallOptions) => this.#list<Relay>(call, 'relays'),
    get: (id: string, call?: CallOptions) => this.#json<Relay>(call, 'GET', path`relays/${id}`),
    create: (relay: NewRelay, call?: CallOptions) => this.#json<Relay>(call, 'POST', 'relays', relay),
    change: (id: string, changes: RelayChanges, call?: CallOptions) =>
      this.#json<Relay>(call, 'PATCH', path`relays/${id}`, changes),
    remove: (id: string, call?: CallOptions) => this.#delete(call, path`relays/${id}`),
  };

  /** Returns the URL of a route under `/api/v1/`. */
  url(route: string | URL, query?: Query): URL {
    return withQuery(new URL(route, this.#root), query);
  }

  /** Calls a route that has no method here. Throws an ApiError for anything but success. */
  request(route: string | URL, init?: Init): Promise<Response> {
    return request(this.url(route), this.#token, init);
  }

  /** Opens `/events`, which sends a snapshot and then each change. It does not reconnect. */
  events({ topics, onEvent, ...listener }: EventOptions): { close(): void } {
    const url = this.url('events', { topics: topics?.join() });
    return follow(this.#open(url), listener, (data) => onEvent(JSON.parse(String(data))));
  }

  protected openSocket(url: URL): EventSocket {
    return new (globalThis as unknown as { WebSocket: new (url: URL) => EventSocket }).WebSocket(url);
  }

  #open(url: URL): OpenSocket {
    const socket = this.openSocket(socketUrl(url, this.#token));
    socket.binaryType = 'arraybuffer';
    // An error needs no handling, because a close event follows it.
    socket.addEventListener('error', () => {});
    return { socket, askPlainly: (signal) => this.request(url, { signal }) };
  }

  #read(id: string, query: Query, options: SoundOptions): AsyncGenerator<DatedFrame, void> {
    const url = this.sources.url(id, 'ws', { ...query, clock: 1 });
    return readFrames(() => this.#open(url), { ...options, isPulled: 'pull' in query });
  }

  /** With `after`, the gateway answers 204 whenever the picture has not changed for a while. */
  async #awaitPicture(url: URL, signal: AbortSignal | undefined): Promise<Response> {
    for (;;) {
      const response = await this.request(url, { signal });
      if (response.status !== 204) return response;
    }
  }

  async #json<Result>(
    call: CallOptions | undefined,
    method: string,
    route: string | URL,
    body?: unknown,
  ): Promise<Result> {
    const content = body !== undefined && {
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    const response = await this.request(route, { method, ...content, signal: call?.signal });
    return (response.status === 204 ? undefined : await response.json()) as Result;
  }

  async #list<Item>(call: CallOptions | undefined, key: string, route: string | URL = key): Promise<Item[]> {
    return (await this.#json<Record<string, Item[]>>(call, 'GET', route))[key] ?? [];
  }

  #recordingsUrl(id: string, { from, to }: Stretch): URL {
    return this.sources.url(id, 'recordings', { from: timeText(from), to: timeText(to) });
  }

  #delete(call: CallOptions | undefined, route: string | URL): Promise<void> {
    return this.#json(call, 'DELETE', route);
  }
}
