import { destination, type Logger, pino } from 'pino';
import { type Started, startGateway } from '../gateway.ts';
import { Owner } from '../owner.ts';
import { version } from '../project.ts';
import type { Config } from './settings.ts';

/** Logs go to stderr: readable on a terminal, JSON anywhere else. */
async function createLogger(level: Config['logLevel']): Promise<Logger> {
  if (!process.stderr.isTTY) return pino({ level, base: null }, destination({ dest: 2, sync: true }));
  const { default: pretty } = await import('pino-pretty');
  return pino({ level, base: null }, pretty({ destination: 2, singleLine: true, sync: true }));
}

function banner({ origin, rtcPort, access, pipewire: { isEmbedded, socketPath } }: Started): string {
  const daemon = socketPath ? `${isEmbedded ? 'embedded, at ' : ''}${socketPath}` : "waiting for the host's daemon";
  const aboutToken = access.isFirstStart
    ? 'The token in it is your admin token. Keep it: it is stored only as a hash.'
    : 'The token in it works until the gateway stops. Your admin token works as well.';
  return `Pipeglass ${version} is running.
  PipeWire  ${daemon}
  WebRTC    UDP port ${rtcPort}
  Sign in   ${origin}/signin?token=${access.signInToken}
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
