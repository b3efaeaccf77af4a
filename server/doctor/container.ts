import { existsSync } from 'node:fs';
import { BlockList } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Config } from '../config/settings.ts';
import { isLoopbackHost } from '../http/listen.ts';
import { type Finding, ok, problem, warning } from './finding.ts';

export const isContainer = (): boolean =>
  Boolean(process.env.container) || ['/.dockerenv', '/run/.containerenv'].some((path) => existsSync(path));

const SET_HOST = "set PIPEGLASS_RTC_HOST to the address or name under which viewers reach the container's host";

/** Returns the container's addresses, if all lie in the default ranges of Docker's and Podman's private networks. */
function privateAddresses(): string[] {
  const ranges = new BlockList();
  ranges.addSubnet('172.16.0.0', 12);
  ranges.addSubnet('10.88.0.0', 15);
  ranges.addSubnet('10.0.2.0', 24);
  const own = Object.values(networkInterfaces()).flatMap((list = []) =>
    list.filter(({ internal, family }) => !internal && family === 'IPv4'),
  );
  return own.every(({ address }) => ranges.check(address)) ? own.map(({ address }) => address) : [];
}

export function checkContainer({ listen, rtcHost }: Config): Finding[] {
  const own = isContainer() ? privateAddresses() : [];
  // A container on the host's network is reached as the host is.
  if (own.length === 0) return [];
  const findings = isLoopbackHost(listen.host)
    ? [
        problem(
          "HTTP listens on the container's loopback, which no published port reaches",
          'use --listen 0.0.0.0:8420',
        ),
      ]
    : [];
  const inside = rtcHost.filter((host) => own.includes(host) || isLoopbackHost(host));
  if (rtcHost.length === 0) {
    const message = `WebRTC advertises ${own.join(', ')}, which other machines cannot reach, and the host in the viewer's URL, which fails if that is a proxy elsewhere or a name that the container cannot look up`;
    findings.push(warning(message, SET_HOST));
  } else if (inside.length === rtcHost.length) {
    findings.push(problem(`WebRTC advertises ${inside.join(', ')}, which other machines cannot reach`, SET_HOST));
  } else {
    findings.push(ok(`WebRTC advertises ${rtcHost.join(', ')}; its port must be published under the same number`));
  }
  return findings;
}
