// Wires everything together. Parts are closed in the reverse of the order in which they are made here.

import type { Server as HttpsServer } from 'node:https';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { loadLibrary } from '../native/library.ts';
import type { Outputs } from '../shared/outputs.ts';
import type { Source } from '../shared/sources.ts';
import { Access } from './access/access.ts';
import { AdminToken } from './access/admin-token.ts';
import { Audit } from './access/audit.ts';
import { Authenticator } from './access/authenticator.ts';
import { Sessions } from './access/sessions.ts';
import { SignIns } from './access/sign-ins.ts';
import { Takers } from './access/takers.ts';
import { reachOf } from './access/visible-sources.ts';
import { systemClock as clock } from './base/clock.ts';
import { waitUntil } from './base/events.ts';
import { Owner } from './base/owner.ts';
import { SendBudget } from './base/send-budget.ts';
import type { FullConfig as Config } from './config/secrets.ts';
import { ControlKeeper } from './graph/control-keeper.ts';
import { RegistryEvents } from './graph/events.ts';
import { createApp } from './http/app.ts';
import { isLoopback, listen, whyNotListening } from './http/listen.ts';
import { loadTls, type Tls } from './http/tls.ts';
import type { Services } from './http/types.ts';
import { MediaHub } from './hub/hub.ts';
import { KeptOn } from './hub/kept-on.ts';
import { MidiHub } from './hub/midi/hub.ts';
import { startDemo } from './inputs/demo/demo.ts';
import { Publications } from './inputs/publishing/publications.ts';
import type { RtspServices } from './outputs/rtsp/methods.ts';
import { Stills } from './outputs/stills/stills.ts';
import { Relays } from './outputs/webrtc/relay/relays.ts';
import { PipeWireClient } from './pipewire/client.ts';
import { deviceFiles, watchDevices } from './pipewire/devices.ts';
import { EmbeddedPipeWire } from './pipewire/embedded.ts';
import { sessionManagerSettled } from './pipewire/session-manager.ts';
import { hostSocketPaths, isListening } from './pipewire/socket.ts';
import { CameraPortal } from './portal/camera.ts';
import { DesktopPermissions } from './portal/permissions/permissions.ts';
import { Screencasts } from './portal/screencasts.ts';
import { Recordings } from './recordings/recordings.ts';
import { Certificate } from './rtc/dtls/certificate.ts';
import { RtcServer } from './rtc/server.ts';
import { Catalogue } from './sources/catalogue.ts';
import { FormerIds } from './sources/former-ids.ts';
import { KnownSources } from './sources/known-sources.ts';
import { MaskedTwins } from './sources/masked-twins.ts';
import { Merger } from './sources/merger.ts';
import { MidiPorts } from './sources/midi-ports.ts';
import { Preferences } from './sources/preferences.ts';
import { SourceTracker } from './sources/tracker.ts';
import { lockStateFolder } from './state/lock.ts';

export interface Started {
  origin: string;
  rtcPort: number;
  outputs: Outputs;
  admin: AdminToken;
  tls: Tls | undefined;
  /** Where the sources come from, worded for the banner. */
  pipewire: string;
  /** The state folder held nothing before this start. */
  isStateNew: boolean;
  /** Takes the certificate, the tokens and the sources from these settings. If it rejects, nothing has changed. */
  reload(config: Config): Promise<void>;
}

const WAIT_MS = { forDemo: 2000, forCamera: 5000 };

/** Resolves with whether such a source is online now, or within that time. */
const isOnline = (catalogue: Catalogue, matches: (source: Source) => unknown, withinMs: number) =>
  waitUntil(catalogue, ['event'], () => catalogue.list().some((each) => each.online && matches(each)), withinMs);

/**
 * Whether there is a camera. If one is plugged in, this waits for it, because a slow box lists it only some seconds
 * after the start.
 */
const hasCamera = (catalogue: Catalogue) =>
  isOnline(catalogue, ({ kind }) => kind === 'camera', deviceFiles('camera').length > 0 ? WAIT_MS.forCamera : 0);

/**
 * Connects to the daemon that the settings name, and starts it if need be. Returns the embedded one, if it is that.
 */
async function connect(
  client: PipeWireClient,
  { pipewire, stateDir, rescanDevices }: Config,
  log: Logger,
  owner: Owner,
) {
  if (pipewire === 'portal') return undefined;
  const hostPaths = hostSocketPaths(process.env);
  if (pipewire === 'host' || (pipewire === 'auto' && isListening(hostPaths))) {
    await client.start(hostPaths);
    return undefined;
  }
  const embedded = owner.add(new EmbeddedPipeWire(join(stateDir, 'embedded'), log));
  if (rescanDevices) owner.add(watchDevices(() => embedded.restart('a device came or went')));
  await embedded.start(async () => {
    await client.start([embedded.socketPath]);
    if (client.daemon) await sessionManagerSettled(client.daemon.graph);
  });
  return embedded;
}

/** The code is loaded only if there is a port for it. */
async function startRtsp(config: Config, services: RtspServices, tls: Tls | undefined, owner: Owner) {
  const { rtspPort, listen: address } = config;
  if (rtspPort === undefined) return undefined;
  const { RtspServer } = await import('./outputs/rtsp/server.ts');
  try {
    const server = owner.add(new RtspServer(services, tls));
    return { server, port: await server.listen(address.host, rtspPort) };
  } catch (cause) {
    const why = whyNotListening(cause);
    throw new Error(`cannot listen for RTSP on port ${rtspPort} (${why}): choose another with --rtsp-port`, { cause });
  }
}

/** The code is loaded only if the config asks for it. */
async function startIdentity({ identity, trustProxy }: Config, audit: Audit, log: Logger, owner: Owner) {
  if (!identity) return undefined;
  const { Identity } = await import('./access/identity/identity.ts');
  return owner.add(new Identity(identity, { proxies: trustProxy, audit, clock, log }));
}

/** Starts the gateway. Everything that it opens goes to `owner`, also when it throws. */
export async function startGateway(config: Config, log: Logger, owner: Owner): Promise<Started> {
  loadLibrary();
  const { stateDir } = config;
  const { isNew: isStateNew } = owner.add(await lockStateFolder(stateDir));
  const admin = new AdminToken(stateDir, config.adminToken);
  const audit = owner.add(new Audit(stateDir, log));
  const access = owner.add(new Access(stateDir, admin, config.tokens, audit, log));
  const sessions = new Sessions(audit, config.maxViewers, clock);
  const daemons = owner.add(new Owner(log));
  const client = owner.add(new PipeWireClient(log));
  const preferences = new Preferences(stateDir);
  // This is first called once PipeWire is connected. By then `relays`, which is made below, exists too.
  const storedIds = (): (string | null)[] => [
    ...access.list().flatMap(({ sources }) => sources ?? []),
    ...(config.identity?.roles.flatMap(({ sources }) => sources ?? []) ?? []),
    ...preferences.sourceIds(),
    ...relays.list().flatMap(({ source, audio }) => [source, audio]),
    ...audit.list().map(({ source }) => source),
  ];
  const catalogue = new Catalogue(
    preferences,
    new FormerIds(stateDir, storedIds, log),
    new MaskedTwins(preferences, log),
  );
  const knownSources = owner.add(new KnownSources(stateDir, catalogue, preferences, log));
  knownSources.declare(config.sources);
  const controls = owner.add(new ControlKeeper({ catalogue, preferences, clock, log }));
  const merger = new Merger(catalogue);
  const tracker = new SourceTracker(client, merger);
  const portalServices = { stateDir, catalogue, merger, audit, clock, log };
  const cameraPortal = owner.add(new CameraPortal(portalServices));
  const screencasts = owner.add(new Screencasts(portalServices, preferences));
  const desktopPermissions = owner.add(
    new DesktopPermissions({ pipewire: client, catalogue, screencasts, audit, log }),
  );
  const midiPorts = new MidiPorts(client);
  const midi = owner.add(new MidiHub({ ports: midiPorts, sessions, clock, log }));
  const hub = owner.add(new MediaHub({ catalogue, sessions, encoder: config.encoder, clock, log }));
  owner.add(new KeptOn({ catalogue, hub, log, onKept: () => Stills.prepare(log) }));
  const recordings = owner.add(new Recordings({ settings: config, catalogue, hub, clock, log }));
  const certificate = owner.add(new Certificate());
  const rtc = owner.add(new RtcServer({ hosts: config.rtcHost, certificate, clock, log }));
  await rtc.listen(config.rtcPort);
  const publications = owner.add(
    new Publications({ pipewire: client, catalogue, audit, log, maxPublishers: config.maxPublishers }),
  );
  const relays = owner.add(new Relays({ catalogue, hub, certificate, clock, log }, stateDir, config.relays));
  let isStarted = false;
  const isReady = () => isStarted && (tracker.isReady || config.pipewire === 'portal');
  const registryEvents = new RegistryEvents(client);
  const tls = await loadTls(config);
  const identity = await startIdentity(config, audit, log, owner);
  const authenticator = new Authenticator(access, clock, identity);
  const sendBudget = new SendBudget(config.maxSendQueue, log);
  const rtspServices = { authenticator, audit, catalogue, hub, sendBudget, clock, log };
  const rtsp = await startRtsp(config, rtspServices, tls, owner);
  const outputs = { publicUrl: config.publicUrl, rtsp: rtsp ? { port: rtsp.port, tls: tls !== undefined } : null };
  const services: Services = {
    access,
    authenticator,
    identity,
    audit,
    sessions,
    takers: new Takers(),
    signIns: owner.add(new SignIns(stateDir, { access, users: identity?.users, clock, log })),
    allowedOrigins: config.allowOrigin,
    cameraPortal,
    screencasts,
    desktopPermissions,
    midiPorts,
    midi,
    publications,
    relays,
    recordings,
    catalogue,
    knownSources,
    controls,
    pipewire: client,
    registryEvents,
    hub,
    rtc,
    iceServers: config,
    outputs,
    sendBudget,
    isReady,
    clock,
    log,
  };
  const app = await createApp(services, { ...config, tls, proxies: config.trustProxy });
  const origin = await listen(owner.add(app), config.listen);
  await admin.dropReplaced();

  const embedded = await connect(client, config, log, daemons);
  await tracker.settled();
  await Promise.all([cameraPortal.restore(), screencasts.restore()]);

  if (config.demo ?? (embedded && config.pipewire === 'auto' && !(await hasCamera(catalogue)))) {
    owner.add(startDemo(client, log));
    // A user's first look at the sources should find the demo camera with its tone. If they are slow, the start goes on
    // without them.
    if (client.daemon) await isOnline(catalogue, ({ id, audio }) => id.startsWith('demo') && audio, WAIT_MS.forDemo);
  }
  relays.start();
  recordings.start();
  await admin.keepFirst();
  if (!tls && !isLoopback(app)) {
    log.warn('tokens and pictures cross the network unencrypted: use --tls-self-signed, or --tls-cert and --tls-key');
  }
  isStarted = true;
  const without = config.pipewire === 'portal' ? 'through the portals' : "waiting for the host's daemon";
  const pipewire = embedded ? `embedded, at ${embedded.lastingPath}` : (client.daemon?.socketPath ?? without);

  async function reload({ tlsCert, tlsKey, tokens, sources }: Config): Promise<void> {
    // A server cannot begin or cease to speak TLS while it runs.
    const renewed = tls && (await loadTls(tlsCert ? { ...config, tlsCert, tlsKey } : config));
    if (renewed) {
      (app.server as unknown as HttpsServer).setSecureContext(renewed);
      rtsp?.server.setCertificate(renewed);
    }
    access.declare(tokens, (before, after) => {
      sessions.handOver(({ grant }) => grant === before, after, reachOf(after, services));
    });
    knownSources.declare(sources);
    audit.record('write', 'the settings were read again');
  }
  return { origin, rtcPort: rtc.port, outputs, admin, tls, pipewire, isStateNew, reload };
}
