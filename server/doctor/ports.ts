import { createSocket } from 'node:dgram';
import { type EventEmitter, once } from 'node:events';
import { createServer } from 'node:net';
import type { Config } from '../config/settings.ts';
import { whyNotListening } from '../http/listen.ts';
import { localUrl } from '../http/local-url.ts';
import { type Finding, ok, problem } from './finding.ts';

const ANSWER_MS = 2000;

async function checkFree(server: EventEmitter & { close(): unknown }, what: string, flag: string): Promise<Finding> {
  try {
    await once(server, 'listening');
    return ok(`${what} is free`);
  } catch (error) {
    return problem(
      `cannot listen on ${what}: ${whyNotListening(error)}`,
      `choose another with ${flag}; \`ss -tulpn\` shows who has a port`,
    );
  } finally {
    server.close();
  }
}

async function runningGateway(config: Config): Promise<string | undefined> {
  const url = await localUrl(config);
  const response = await fetch(`${url}/api/v1/openapi.json`, {
    signal: AbortSignal.timeout(ANSWER_MS),
    redirect: 'error',
  });
  const { info } = (await response.json()) as { info: { title: string; version: string } };
  return info.title === 'Pipeglass' ? `Pipeglass ${info.version} is running at ${url}` : undefined;
}

export async function checkPorts(config: Config): Promise<Finding[]> {
  const { listen, rtcPort, rtspPort } = config;
  const http = await checkFree(createServer().listen(listen), `TCP port ${listen.port} of ${listen.host}`, '--listen');
  // Whatever else holds the port may answer anything, or nothing. Then the finding is that the port is in use.
  const running = http.message.endsWith('in use') && (await runningGateway(config).catch(() => undefined));
  if (running) return [ok(running)];
  const checkRtsp = (port: number) =>
    checkFree(createServer().listen({ ...listen, port }), `TCP port ${port} of ${listen.host}`, '--rtsp-port');
  return [
    http,
    await checkFree(createSocket('udp4').bind(rtcPort), `UDP port ${rtcPort}`, '--rtc-port'),
    await checkFree(createServer().listen(rtcPort), `TCP port ${rtcPort}`, '--rtc-port'),
    ...(rtspPort === undefined ? [] : [await checkRtsp(rtspPort)]),
  ];
}
