import { X509Certificate } from 'node:crypto';
import { type Started, startGateway } from '../gateway.ts';
import { Owner } from '../owner.ts';
import { version } from '../project.ts';
import { createLogger } from './logger.ts';
import type { Config } from './settings.ts';

function banner({ origin, rtcPort, admin, tls, pipewire }: Started): string {
  const aboutToken = admin.isFirstStart
    ? 'The token in it is your admin token. Keep it: it is stored only as a hash.'
    : 'The token in it works until the gateway stops. Your admin token works as well.';
  const certificate = tls ? `\n  HTTPS     SHA-256 ${new X509Certificate(tls.cert).fingerprint256}` : '';
  return `Pipeglass ${version} is running.
  PipeWire  ${pipewire}
  WebRTC    TCP and UDP port ${rtcPort}${certificate}
  Sign in   ${origin}/signin?token=${admin.signInSecret}
            ${aboutToken}`;
}

/** Runs the gateway until SIGINT or SIGTERM. */
export async function serve(config: Config): Promise<void> {
  const owner = new Owner();
  const stopped = new Promise<undefined>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve(undefined));
  });
  try {
    const started = await Promise.race([startGateway(config, await createLogger(config.logLevel), owner), stopped]);
    if (started) console.log(banner(started));
    await stopped;
  } finally {
    await owner.close();
  }
}
