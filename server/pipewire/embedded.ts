import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../base/errors.ts';
import { Child } from './child.ts';
import { isListening } from './socket.ts';

const MAX_SOCKET_PATH_BYTES = 107;
const START_TIMEOUT_MS = 10_000;
const RESTART_DELAY_MS = { first: 250, most: 10_000 };

/** Configures a session bus with no service directories, so that it starts none of the desktop's services. */
export const BUS_CONFIG = `<busconfig>
  <type>session</type>
  <listen>unix:runtime=yes</listen>
  <policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
</busconfig>`;

/** These variables would point the private daemons at the host's, so they are not passed on. */
const HOST_VARIABLES = ['PIPEWIRE_REMOTE', 'PIPEWIRE_RUNTIME_DIR', 'PIPEWIRE_CORE', 'DISPLAY', 'WAYLAND_DISPLAY'];

function deferred() {
  let resolve = (_: string) => {};
  const promise = new Promise<string>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

/** Runs a private D-Bus, PipeWire and WirePlumber. If one of them ends, all three are started again. */
export class EmbeddedPipeWire {
  readonly socketPath: string;
  /**
   * Programs on the box find the daemon here. It is a link, because not every disk can hold a socket.
   * It is the socket's own path where no link can be made.
   */
  readonly lastingPath: string;

  readonly #log: Logger;
  readonly #runtimeDir: string;
  readonly #env: NodeJS.ProcessEnv;
  readonly #janitor: ChildProcess;
  readonly #closing = new AbortController();
  #children: Child[] = [];
  #askedRestart = deferred();

  /** The daemons keep their settings and state under `homeDir`, apart from the user's own. */
  constructor(homeDir: string, log: Logger) {
    // Whoever sets PIPEWIRE_DEBUG wants to see what the daemons then print.
    this.#log = process.env.PIPEWIRE_DEBUG ? log.child({}, { level: 'debug' }) : log;
    this.#runtimeDir = mkdtempSync(join(tmpdir(), 'pipeglass-'));
    this.socketPath = join(this.#runtimeDir, 'pipewire-0');
    writeFileSync(join(this.#runtimeDir, 'bus.conf'), BUS_CONFIG);
    // Users can put their own PipeWire configuration into this folder.
    mkdirSync(join(homeDir, 'config/pipewire/pipewire.conf.d'), { recursive: true, mode: 0o700 });
    this.lastingPath = this.#linkSocket(join(homeDir, 'pipewire-0'));
    this.#env = {
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !HOST_VARIABLES.includes(name))),
      XDG_RUNTIME_DIR: this.#runtimeDir,
      XDG_CONFIG_HOME: join(homeDir, 'config'),
      XDG_STATE_HOME: join(homeDir, 'state'),
      DBUS_SESSION_BUS_ADDRESS: `unix:path=${encodeURI(join(this.#runtimeDir, 'bus'))}`,
    };
    // This shell removes the runtime folder when its input ends. That happens however the gateway ends, also by kill
    // -9.
    this.#janitor = spawn('/bin/sh', ['-c', 'read -r _; rm -rf "$0"', this.#runtimeDir], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
  }

  /** Starts all three, then runs `prove`. Until that succeeds, a daemon that ends is an error and is not restarted. */
  async start(prove: () => Promise<void>): Promise<void> {
    await this.#launch();
    const failure = await Promise.race([this.#firstEnd(), prove()]);
    if (failure) throw failure;
    void this.#supervise();
  }

  restart(cause: string): void {
    this.#askedRestart.resolve(cause);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#stopChildren();
    rmSync(this.#runtimeDir, { recursive: true, force: true });
    rmSync(this.lastingPath, { force: true });
    this.#janitor.stdin?.end();
  }

  #linkSocket(path: string): string {
    try {
      if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES) throw new Error(`${path} is too long for a socket`);
      rmSync(path, { force: true });
      symlinkSync(this.socketPath, path);
      return path;
    } catch (error) {
      this.#log.warn({ cause: messageOf(error) }, "the embedded daemon's socket has no lasting path");
      return this.socketPath;
    }
  }

  #firstEnd(): Promise<Error> {
    return Promise.race(this.#children.map((child) => child.ended));
  }

  async #launch(): Promise<void> {
    const bus = join(this.#runtimeDir, 'bus');
    rmSync(bus, { force: true });
    await this.#listening(bus, this.#spawn('dbus-daemon', '--nofork', `--config-file=${bus}.conf`));
    await this.#listening(this.socketPath, this.#spawn('pipewire'));
    this.#spawn('wireplumber');
  }

  #spawn(command: string, ...args: string[]): Child {
    this.#closing.signal.throwIfAborted();
    const child = new Child(command, args, this.#env, this.#log);
    this.#children.push(child);
    return child;
  }

  async #listening(socketPath: string, child: Child): Promise<void> {
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (!isListening([socketPath])) {
      const ended = await Promise.race([child.ended, sleep(10)]);
      if (ended) throw ended;
      if (performance.now() > deadline) {
        throw new Error(`the embedded ${child.command} never answered: --log-level debug shows its output`);
      }
    }
  }

  async #supervise(): Promise<void> {
    const { signal } = this.#closing;
    let delay = RESTART_DELAY_MS.first;
    const nextCause = () => Promise.race([this.#firstEnd(), this.#askedRestart.promise]);
    let cause: unknown = await nextCause();
    while (!signal.aborted) {
      this.#log.warn({ cause: messageOf(cause) }, 'restarting the embedded PipeWire');
      await this.#stopChildren();
      this.#askedRestart = deferred();
      const began = performance.now();
      cause = await sleep(delay, undefined, { signal })
        .then(() => this.#launch())
        .then(nextCause)
        .catch((error: unknown) => error);
      const wasStable = typeof cause === 'string' || performance.now() - began > 2 * RESTART_DELAY_MS.most;
      delay = wasStable ? RESTART_DELAY_MS.first : Math.min(delay * 2, RESTART_DELAY_MS.most);
    }
  }

  async #stopChildren(): Promise<void> {
    await Promise.all(this.#children.map((child) => child.close()));
    this.#children = [];
  }
}
