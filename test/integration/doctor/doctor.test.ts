import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { doctor } from '../../support/doctor.ts';
import { createHost } from '../../support/pipewire.ts';
import { closeAfterTest, start, until, withOwnDevices } from '../../support/processes.ts';

test('no session manager, a device without access, a busy camera, a port in use, and a state folder that is closed', async () => {
  const host = await closeAfterTest(createHost()).start({ sessionManager: false });
  mkdirSync(`${host.folder}/dev`);
  mkdirSync(`${host.folder}/closed`, { mode: 0o500 });
  for (const [index, mode] of [0, 0o666, 0o666].entries())
    writeFileSync(`${host.folder}/dev/video${index}`, '', { mode });
  const holder = closeAfterTest(
    start(...withOwnDevices(`${host.folder}/dev`, 'sh', '-c', 'exec 3</dev/video1; echo open; exec sleep 60')),
  );
  await until('the camera to be held', () => holder.stdout);
  await once(closeAfterTest(createSocket('udp4')).bind(8431), 'listening');

  const { exitCode, report } = await doctor(host, ['--rtc-port', '8431', '--state-dir', `${host.folder}/closed/state`]);
  expect(exitCode).toBe(1);
  for (const line of [
    /^problem pipewire: there is no session manager.*; systemctl --user enable --now wireplumber/m,
    /^problem devices: no access to the camera \/dev\/video0 \(EACCES.*; (sudo usermod -aG|add the group)/m,
    new RegExp(`^problem devices: the camera /dev/video1 is busy: sleep \\(process ${holder.pid}\\)`, 'm'),
    /^ok devices: the camera \/dev\/video2/m,
    /^problem ports: cannot listen on UDP port 8431: the port is in use; .*--rtc-port/m,
    /^problem state: .*closed cannot be written/m,
  ]) {
    expect(report).toMatch(line);
  }
});

test.each([
  [
    [],
    /^problem container: HTTP listens on the container's loopback.*\nwarning container: WebRTC advertises 172.17.0.2, .*PIPEGLASS_RTC_HOST/m,
  ],
  [
    ['--listen', '0.0.0.0:8420', '--rtc-host', '172.17.0.2'],
    /^problem container: WebRTC advertises 172.17.0.2, which other machines cannot reach/m,
  ],
])('a container on a private network, with %j', async (args, line) => {
  const network = `PATH=$PATH:/usr/sbin; ip link set lo up; ip link add eth0 type veth peer name eth1
    ip address add 172.17.0.2/16 dev eth0; ip link set eth0 up; ip link set eth1 up; exec env container=docker "$@"`;
  const found = await doctor(closeAfterTest(createHost()), args, ['unshare', '--net', 'sh', '-ec', network, 'sh']);
  expect(found).toEqual({ exitCode: 1, report: expect.stringMatching(line) });
});
