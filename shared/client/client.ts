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
import type { GatewayEvent, Topic } from '../events.ts';
import { decodeFrame } from '../frames.ts';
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
import { type MidiMessage, midiMessageOf } from '../midi.ts';
import type { Outputs } from '../outputs.ts';
import type { DesktopPermission, NewScreencast, PortalStatus, Screencast } from '../portals.ts';
import type { Profile } from '../profiler.ts';
import type { Publication, Speakers } from '../publishing.ts';
import type { RecordedSource, Span } from '../recordings.ts';
import type { NewRelay, Relay, RelayChanges } from '../relays.ts';
import type { Json } from '../schema.ts';
import type { MidiSource, Source, SourceChanges } from '../sources.ts';
import { type Init, type Query, request, socketUrl, withQuery } from './http.ts';

export interface EventSocket {
  binaryType?: string;
  addEventListener(
    type: 'open' | 'message' | 'close' | 'error',
    listener: (event: { data?: unknown; code?: number; reason?: string }) => void,
  ): void;
  close(): void;
}

export interface ClientOptions {
  /** The gateway's URL, with a proxy's prefix if it has one. */
  url: string | URL;
  /** Without a token, a page that the gateway served uses its cookie. */
  token?: string;
}

export interface EventOptions {
  /** The topics to follow. The default is all that the token may see, except `midi`. */
  topics?: Topic[];
  onEvent(event: GatewayEvent): void;
  /** Called when the socket closes, unless `close()` closed it. The code is 1008 when the token has ended. */
  onClose?(code: number, reason: string): void;
}

export interface MidiOptions extends Pick<EventOptions, 'onClose'> {
  onMessage(message: MidiMessage): void;
  /** Every message that the port gives after this call arrives, in order, until the socket closes. */
  onOpen?(): void;
}

/** A stretch of time. An end that is left out is open. A text is in RFC 3339. */
export interface Stretch {
  from?: Date | string;
  to?: Date | string;
}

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
    list: () => this.#list<Source>('sources'),
    get: (id: string) => this.#json<Source>('GET', path`sources/${id}`),
    change: (id: string, changes: SourceChanges) => this.#json<Source>('PATCH', path`sources/${id}`, changes),
    controls: (id: string) => this.#list<Control>('controls', path`sources/${id}/controls`),
    changeControls: async (id: string, changes: ControlChanges) =>
      (await this.#json<{ controls: Control[] }>('PATCH', path`sources/${id}/controls`, changes)).controls,
    resetControls: (id: string) => this.#delete(path`sources/${id}/controls`),
    /** Returns the URL of a source, or of one of its routes such as `whep`. It holds no token. */
    url: (id: string, route?: string, query?: Query) =>
      this.url(path`sources/${id}` + (route ? `/${route}` : ''), query),
    snapshot: async (id: string, { format = 'jpg', width }: { format?: 'jpg' | 'png' | 'webp'; width?: number } = {}) =>
      (await this.request(this.sources.url(id, `snapshot.${format}`, { width }))).blob(),
    /** Returns one frame as tightly packed pixels. */
    frame: async (id: string, format: 'rgb' | 'rgba' | 'i420' = 'rgb') => {
      const response = await this.request(this.sources.url(id, 'frame', { format }));
      const side = (name: string) => Number(response.headers.get(`x-frame-${name}`));
      return { width: side('width'), height: side('height'), data: new Uint8Array(await response.arrayBuffer()) };
    },
  };

  readonly midi = {
    list: () => this.#list<MidiSource>('sources', this.url('sources', { kind: 'midi' })),
    /** Reads a port's messages. It does not reconnect. */
    read: (id: string, { onMessage, ...listener }: MidiOptions) =>
      this.#follow(this.sources.url(id, 'ws', { format: 'midi' }), listener, (data) => {
        const frame = typeof data === 'string' ? undefined : decodeFrame(new Uint8Array(data as ArrayBuffer));
        const message = frame && midiMessageOf(frame);
        if (message) onMessage(message);
      }),
  };

  readonly recordings = {
    /** Lists the sources that have recordings, also those that are gone. */
    sources: () => this.#list<RecordedSource>('sources', 'recordings'),
    spans: (id: string, stretch: Stretch = {}) => this.#list<Span>('spans', this.#recordingsUrl(id, stretch)),
    /** Returns the URL of a clip. It holds no token. */
    clipUrl: (id: string, start: Date | string, seconds: number) =>
      this.sources.url(id, 'clip.mp4', { start: timeText(start), duration: seconds }),
    /** Returns the response, because a clip may be too large to hold in memory. */
    clip: (id: string, start: Date | string, seconds: number) =>
      this.request(this.recordings.clipUrl(id, start, seconds)),
    remove: (id: string, stretch: Stretch) => this.#delete(this.#recordingsUrl(id, stretch)),
  };

  readonly outputs = {
    /** Describes the outputs that have a port of their own. */
    get: () => this.#json<Outputs>('GET', 'outputs'),
  };

  readonly tokens = {
    /** Describes this client's own token. */
    me: () => this.#json<Token>('GET', 'me'),
    list: () => this.#list<Token>('tokens'),
    create: (token: NewToken) => this.#json<IssuedToken>('POST', 'tokens', token),
    revoke: (id: string) => this.#delete(path`tokens/${id}`),
    /** Makes a share link. Its `url` is under this client's own, so it has a proxy's prefix too. */
    share: async (share: NewShare): Promise<Share> => {
      const made = await this.#json<Share>('POST', 'shares', share);
      return { ...made, url: new URL(`../../watch.html#${made.token}`, this.#root).href };
    },
  };

  readonly sessions = {
    list: () => this.#list<Session>('sessions'),
    /** Lists the live streams, and who has had single pictures or clips within the last minute. */
    overview: () => this.#json<{ sessions: Session[]; takers: Taker[] }>('GET', this.url('sessions', { takers: true })),
    end: (id: string) => this.#delete(path`sessions/${id}`),
  };

  readonly audit = {
    list: (query: AuditQuery = {}) => this.#list<AuditEntry>('entries', this.url('audit', query)),
    /** Also gives the tokens and the sources by which the log can be filtered. */
    page: (query: AuditQuery = {}) => this.#json<AuditPage>('GET', this.url('audit', query)),
  };

  readonly graph = {
    objects: (query: { type?: string; params?: boolean } = {}) =>
      this.#list<RegistryObject>('objects', this.url('registry', query)),
    get: (serial: number) => this.#json<RegistryObject>('GET', path`registry/${serial}`),
    create: (object: NewObject) => this.#json<RegistryObject>('POST', 'registry', object),
    createSink: (sink: NewSink) => this.#json<RegistryObject>('POST', 'sinks', sink),
    destroy: (serial: number) => this.#delete(path`registry/${serial}`),
    param: (serial: number, name: string) => this.#json<Json[]>('GET', path`registry/${serial}/params/${name}`),
    setParam: (serial: number, name: string, value: Json) =>
      this.#json<Json[]>('PUT', path`registry/${serial}/params/${name}`, value),
    command: (serial: number, command: string) =>
      this.#json<void>('POST', path`registry/${serial}/commands`, { command }),
    permissions: (serial: number) => this.#json<ClientPermissions>('GET', path`registry/${serial}/permissions`),
    setPermissions: (serial: number, changes: PermissionChanges) =>
      this.#json<ClientPermissions>('PUT', path`registry/${serial}/permissions`, changes),
    links: () => this.#list<RegistryObject>('links'),
    link: async (links: NewLinks) => (await this.#json<{ links: RegistryObject[] }>('POST', 'links', links)).links,
    unlink: (serial: number) => this.#delete(path`links/${serial}`),
    metadata: () => this.#list<Metadata>('metadata'),
    setMetadata: (name: string, key: string, value: MetadataValue) =>
      this.#json<MetadataEntry>('PUT', path`metadata/${name}/${key}`, value),
    removeMetadata: (name: string, key: string) => this.#delete(path`metadata/${name}/${key}`),
    /** Measures the graph's load, which takes about a second. */
    profile: () => this.#json<Profile>('GET', 'profiler'),
  };

  readonly cameraPortal = {
    status: () => this.#json<PortalStatus>('GET', 'portal/camera'),
    ask: () => this.#json<PortalStatus>('POST', 'portal/camera'),
    release: () => this.#delete('portal/camera'),
  };

  readonly desktopPermissions = {
    list: () => this.#list<DesktopPermission>('permissions', 'portal/permissions'),
    /** Revokes an entry, and ends its application's capture. */
    revoke: ({ table, id, app }: Pick<DesktopPermission, 'table' | 'id' | 'app'>) =>
      this.#delete(this.url(path`portal/permissions/${table}/${id}`, { app })),
  };

  readonly screencasts = {
    list: () => this.#list<Screencast>('screencasts'),
    create: (choices: NewScreencast = {}) => this.#json<Screencast>('POST', 'screencasts', choices),
    start: (id: string) => this.#json<Screencast>('POST', path`screencasts/${id}/start`),
    remove: (id: string) => this.#delete(path`screencasts/${id}`),
  };

  readonly publications = {
    list: () => this.#list<Publication>('publications', 'publish'),
    whipUrl: (name: string, query?: { size?: string; fps?: number; play?: string }) =>
      this.url(path`publish/${name}/whip`, query),
    /** Lists the outputs that `play` may name. */
    speakers: () => this.#list<Speakers>('speakers'),
    /** Plays its sound on that output, or with null on none. */
    playOn: (name: string, play: string | null) => this.#json<Publication>('PATCH', path`publish/${name}`, { play }),
    /** With the id of a WHIP session, it ends the publication only if that session was its last. */
    end: (name: string, session?: string) => this.#delete(this.url(path`publish/${name}`, { session })),
  };

  readonly relays = {
    list: () => this.#list<Relay>('relays'),
    get: (id: string) => this.#json<Relay>('GET', path`relays/${id}`),
    create: (relay: NewRelay) => this.#json<Relay>('POST', 'relays', relay),
    change: (id: string, changes: RelayChanges) => this.#json<Relay>('PATCH', path`relays/${id}`, changes),
    remove: (id: string) => this.#delete(path`relays/${id}`),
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
  events({ topics, onEvent, onClose }: EventOptions): { close(): void } {
    const url = this.url('events', { topics: topics?.join() });
    return this.#follow(url, { onClose }, (data) => onEvent(JSON.parse(String(data))));
  }

  protected openSocket(url: URL): EventSocket {
    return new (globalThis as unknown as { WebSocket: new (url: URL) => EventSocket }).WebSocket(url);
  }

  #follow(url: URL, { onOpen, onClose }: Omit<MidiOptions, 'onMessage'>, onData: (data: unknown) => void) {
    const socket = this.openSocket(socketUrl(url, this.#token));
    let isClosed = false;
    socket.binaryType = 'arraybuffer';
    socket.addEventListener('open', () => isClosed || onOpen?.());
    socket.addEventListener('message', ({ data }) => isClosed || onData(data));
    // An error needs no handling, because a close event follows it.
    socket.addEventListener('error', () => {});
    socket.addEventListener('close', ({ code = 0, reason = '' }) => isClosed || onClose?.(code, reason));
    return {
      close() {
        isClosed = true;
        socket.close();
      },
    };
  }

  async #json<Result>(method: string, route: string | URL, body?: unknown): Promise<Result> {
    const content = body !== undefined && {
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    const response = await this.request(route, { method, ...content });
    return (response.status === 204 ? undefined : await response.json()) as Result;
  }

  async #list<Item>(key: string, route: string | URL = key): Promise<Item[]> {
    return (await this.#json<Record<string, Item[]>>('GET', route))[key] ?? [];
  }

  #recordingsUrl(id: string, { from, to }: Stretch): URL {
    return this.sources.url(id, 'recordings', { from: timeText(from), to: timeText(to) });
  }

  #delete(route: string | URL): Promise<void> {
    return this.#json('DELETE', route);
  }
}
