// Wires everything together. Parts are closed in the reverse of the order in which they are made here.
import { on } from 'node:events';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { loadLibrary } from '../native/library.ts';
import { Access } from './access/access.ts';
import { AdminToken } from './access/admin-token.ts';
import { Audit } from './access/audit.ts';
import { Sessions } from './access/sessions.ts';
import type { Config } from './cli/settings.ts';
import { Demo } from './demo/demo.ts';
import { RegistryFeed } from './graph/feed.ts';
import { createApp } from './http/app.ts';
import { isLoopback, listen } from './http/listen.ts';
import { loadTls, type Tls } from './http/tls.ts';
import { MediaHub } from './media/hub.ts';
import { Owner } from './owner.ts';
import { PipeWireClient } from './pipewire/client.ts';
import { EmbeddedPipeWire } from './pipewire/embedded.ts';
import { sessionManagerSettled } from './pipewire/session-manager.ts';
import { hostSocketPaths, isListening } from './pipewire/socket.ts';
import { createCertificate } from './rtc/certificate.ts';
import { RtcServer } from './rtc/server.ts';
import { Catalogue } from './sources/catalogue.ts';
import { Preferences } from './sources/preferences.ts';
import { SourceTracker } from './sources/tracker.ts';
import { lockStateFolder } from './state/lock.ts';

export interface Started {
  origin: string;
  rtcPort: number;
  admin: AdminToken;
  tls: Tls | undefined;
  /** Where the sources come from. `socketPath` is undefined while the host's daemon is awaited. */
  pipewire: { isEmbedded: boolean; socketPath: string | undefined };
}

/** So that the first look at the sources finds the demo camera with its tone. If they are slow, they come later. */
async function demoListed(catalogue: Catalogue): Promise<void> {
  try {
    for await (const [{ source }] of on(catalogue, 'event', { signal: AbortSignal.timeout(2000) }))
      if (source.audio) return;
  } catch {}
}

/** Everything that it opens goes to `owner`, also when it throws. */
export async function startGateway(config: Config, log: Logger, owner: Owner): Promise<Started> {
  loadLibrary();
  const { stateDir } = config;
  owner.add(lockStateFolder(stateDir));
  const admin = new AdminToken(stateDir, config.adminToken);
  const audit = owner.add(new Audit(stateDir, log));
  const access = owner.add(new Access(stateDir, admin, audit, log));
  const sessions = new Sessions(audit);
  const daemons = owner.add(new Owner());
  const client = owner.add(new PipeWireClient(log));
  const catalogue = new Catalogue(new Preferences(stateDir));
  const tracker = new SourceTracker(client, catalogue);
  const media = owner.add(new MediaHub({ catalogue, encoder: config.encoder, log }));
  const certificate = await createCertificate();
  const rtc = owner.add(new RtcServer({ port: config.rtcPort, hosts: config.rtcHost, certificate, media, log }));
  let isStarted = false;
  const isReady = () => isStarted && tracker.isReady;
  const registryFeed = new RegistryFeed(client);
  const tls = await loadTls(config);
  const app = await createApp(
    {
      access,
      audit,
      sessions,
      catalogue,
      pipewire: client,
      registryFeed,
      media,
      rtc,
      isReady,
      log,
      allowedOrigins: config.allowOrigin,
    },
    { tls, proxies: config.trustProxy },
  );
  const origin = await listen(owner.add(app), config.listen);

  const hostPaths = hostSocketPaths(process.env);
  const isEmbedded = config.pipewire === 'embedded' || (config.pipewire === 'auto' && !isListening(hostPaths));
  if (isEmbedded) {
    const embedded = daemons.add(new EmbeddedPipeWire(join(stateDir, 'embedded'), log));
    await embedded.start(async () => {
      await client.start([embedded.socketPath]);
      if (client.daemon) await sessionManagerSettled(client.daemon.graph);
    });
  } else {
    await client.start(hostPaths);
  }
  await tracker.settled();

  const hasCamera = catalogue.list().some(({ kind }) => kind === 'camera');
  if (config.demo ?? (isEmbedded && config.pipewire === 'auto' && !hasCamera)) {
    owner.add(new Demo(client, log));
    if (client.daemon) await demoListed(catalogue);
  }
  admin.keepFirst();
  if (!tls && !isLoopback(app)) {
    log.warn('tokens and pictures cross the network unencrypted: use --tls-self-signed, or --tls-cert and --tls-key');
  }
  isStarted = true;
  return { origin, rtcPort: rtc.port, admin, tls, pipewire: { isEmbedded, socketPath: client.daemon?.socketPath } };
}
