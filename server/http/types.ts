import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox';
import type { Logger } from 'pino';
import type { Outputs } from '../../shared/outputs.ts';
import type { Access } from '../access/access.ts';
import type { Audit } from '../access/audit.ts';
import type { Authenticator } from '../access/authenticator.ts';
import type { Identity } from '../access/identity/identity.ts';
import type { Sessions } from '../access/sessions.ts';
import type { SignIns } from '../access/sign-ins.ts';
import type { Takers } from '../access/takers.ts';
import type { Clock } from '../base/clock.ts';
import type { SendBudget } from '../base/send-budget.ts';
import type { ControlKeeper } from '../graph/control-keeper.ts';
import type { RegistryEvents } from '../graph/events.ts';
import type { MediaHub } from '../hub/hub.ts';
import type { MidiHub } from '../hub/midi/hub.ts';
import type { Publications } from '../inputs/publishing/publications.ts';
import type { Relays } from '../outputs/webrtc/relay/relays.ts';
import type { PipeWireClient } from '../pipewire/client.ts';
import type { CameraPortal } from '../portal/camera.ts';
import type { DesktopPermissions } from '../portal/permissions/permissions.ts';
import type { Screencasts } from '../portal/screencasts.ts';
import type { Recordings } from '../recordings/recordings.ts';
import type { IceServerSettings } from '../rtc/ice/servers.ts';
import type { RtcServer } from '../rtc/server.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import type { KnownSources } from '../sources/known-sources.ts';
import type { MidiPorts } from '../sources/midi-ports.ts';

/** The parts of the gateway that routes may use. Routes own none of them. */
export interface Services {
  access: Access;
  authenticator: Authenticator;
  /** It is unset unless the config has the key `identity`. */
  identity: Identity | undefined;
  audit: Audit;
  sessions: Sessions;
  takers: Takers;
  signIns: SignIns;
  /** The sites whose pages may use a token. An empty list allows all. */
  allowedOrigins: readonly string[];
  catalogue: Catalogue;
  knownSources: KnownSources;
  controls: ControlKeeper;
  pipewire: PipeWireClient;
  registryEvents: RegistryEvents;
  cameraPortal: CameraPortal;
  screencasts: Screencasts;
  desktopPermissions: DesktopPermissions;
  hub: MediaHub;
  midiPorts: MidiPorts;
  midi: MidiHub;
  rtc: RtcServer;
  publications: Publications;
  relays: Relays;
  recordings: Recordings;
  iceServers: IceServerSettings;
  outputs: Outputs;
  sendBudget: SendBudget;
  clock: Clock;
  log: Logger;
  isReady(): boolean;
}

export type Routes = FastifyPluginAsyncTypebox<Services>;
