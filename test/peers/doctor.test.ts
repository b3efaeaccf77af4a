import { expect, test } from 'vitest';
import { startDesktop } from '../support/desktop.ts';
import { doctor } from '../support/doctor.ts';
import { startGateway } from '../support/gateway.ts';
import { closeAfterTest } from '../support/processes.ts';

test('with a running gateway and a portal that lacks a back end, nothing is a problem unless portals are all there is', async () => {
  const desktop = await startDesktop();
  await desktop.startPortal();
  const gateway = closeAfterTest(await startGateway(desktop.host.env));
  const { exitCode, report } = await doctor(desktop.host, [
    '--listen',
    new URL(gateway.origin).host,
    '--encoder',
    'nvenc',
  ]);
  expect(exitCode, report).toBe(0);
  for (const line of [
    /^ok pipewire: a session manager is running/m,
    /^warning portals: .*no back end for ScreenCast; Install .*xdg-desktop-portal-gnome/m,
    /^warning encoders: H.264 falls back to \w*x264: .*h264_nvenc/m,
    /^ok encoders: VP8 is encoded by libvpx/m,
    /^ok ports: Pipeglass \S+ is running at/m,
  ]) {
    expect(report).toMatch(line);
  }
  expect(await doctor(desktop.host, ['--pipewire', 'portal'])).toEqual({
    exitCode: 1,
    report: expect.stringMatching(/^problem portals: .*no back end/m),
  });
});
