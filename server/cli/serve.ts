import { X509Certificate } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { exitAtOnce } from '../../native/exit.ts';
import { Owner } from '../base/owner.ts';
import { version } from '../base/project.ts';
import { Thread } from '../base/thread.ts';
import type { FullConfig } from '../config/secrets.ts';
import { type Started, startGateway } from '../gateway.ts';
import { createLogger } from './logger.ts';
import { Reloader } from './reloader.ts';

/**
 * A stop waits this long for the parts to close. The process then exits, and the kernel closes the rest and ends the
 * children.
 */
const STOP_MS = 1700;

function banner({ origin, rtcPort, outputs, admin, tls, pipewire, isStateNew }: Started, stateDir: string): string {
  const aboutToken = admin.isFirstStart
    ? 'The token in it is your admin token. Keep it: it is stored only as a hash.'
    : 'The token in it works until the gateway stops. Your admin token works as well.';
  const certificate = tls ? `\n  HTTPS     SHA-256 ${new X509Certificate(tls.cert).fingerprint256}` : '';
  const rtsp = outputs.rtsp ? `\n  RTSP      port ${outputs.rtsp.port}` : '';
  return `Pipeglass ${version} is running.
  State     ${stateDir} (${isStateNew ? 'new' : 'from an earlier start'})
  PipeWire  ${pipewire}
  WebRTC    TCP and UDP port ${rtcPort}${rtsp}${certificate}
  Sign in   ${outputs.publicUrl ?? origin}/signin?token=${admin.signInSecret}
            ${aboutToken}${outputs.publicUrl ? `\n  Listening ${origin}` : ''}`;
}

/** Runs the gateway until SIGINT or SIGTERM. On SIGHUP, it takes what it can from `readConfig`. */
export async function serve(config: FullConfig, readConfig: () => FullConfig): Promise<void> {
  const reloader = new Reloader(config, readConfig);
  const hadTerminal = isatty(1);
  const stopped = new Promise<undefined>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve(undefined));
    // A terminal that is closed sends this signal too. Nobody could then stop the gateway with Ctrl-C.
    process.on('SIGHUP', () => (hadTerminal && !isatty(1) ? resolve(undefined) : reloader.request()));
  });
  const log = await createLogger(config.logLevel);
  for (const warning of config.warnings) log.warn(warning);
  const owner = new Owner(log);
  try {
    const started = await Promise.race([startGateway(config, log, owner), stopped]);
    if (started) {
      console.log(banner(started, config.stateDir));
      reloader.start(started, log);
    }
    await stopped;
  } finally {
    reloader.close();
    const isLate = await Promise.race([owner.close(), sleep(STOP_MS, true)]);
    if (isLate) log.warn('stopping without waiting for what has not closed yet');
    // Node's own exit would wait for a thread that is stuck in a library, or on a disk.
    process.on('exit', (code) => (isLate || Thread.alive > 0) && exitAtOnce(code));
  }
}
