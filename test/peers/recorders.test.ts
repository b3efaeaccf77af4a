// Other people's programs that read RTSP and HLS.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { allowFaults } from '../support/fault-watch.ts';
import { useGateway, WITH_RTSP } from '../support/gateway.ts';
import { launchMediaMtx, MEDIAMTX } from '../support/mediamtx.ts';
import { closeAfterTest, run, start, until } from '../support/processes.ts';
import { expectCardIn, follow } from '../support/programs.ts';
import { clapsIn, copyOf, expectWebcamIn, FFMPEG_8, probe, warningsOf } from '../support/recordings.ts';
import { expectInStep, plugInClapper, plugInWebcam } from '../support/sound.ts';
import { channelsOf, expectToHear, LEFT_ONLY_TONE } from '../support/tones.ts';

/** A flash is seen only in the camera's next frame, so on average this much too late. */
const HALF_A_FRAME_MS = 1000 / 30 / 2;

const world = useGateway(WITH_RTSP);
const hlsUrl = (id) => world.gateway.mediaUrl(`${id}/hls/index.m3u8`);

test.each([
  ['tcp', 'audioCodec=aac', 'rtpmp4gdepay ! aacparse ! faad'],
  ['udp', 'audioCodec=opus', 'rtpopusdepay ! opusdec'],
])("GStreamer's rtspsrc plays over %s with %s", async (protocol, query, soundDecoder) => {
  const { host, gateway } = world;
  const { id } = await plugInWebcam(world);
  const [width, height, files] = [84, 24, `${host.folder}/${protocol}`];
  const sink = (type) => `filesink location=${files}.${type} buffer-mode=unbuffered async=false`;
  const pipeline = `-q rtspsrc name=rtsp protocols=${protocol} latency=200
    location=rtsp://127.0.0.1:${gateway.rtspPort}/${id}?${query}&token=${gateway.signInToken}
    rtsp. ! rtph264depay ! h264parse ! openh264dec ! videoconvert ! videoscale add-borders=false
    ! video/x-raw,format=RGB,width=${width},height=${height} ! ${sink('rgb')}
    rtsp. ! ${soundDecoder} ! audioconvert ! audio/x-raw,format=S16LE,channels=2 ! ${sink('pcm')}`;
  const program = host.spawn('gst-launch-1.0', ...pipeline.split(/\s+/));
  const [eye, ear] = [follow(program, `${files}.rgb`, width * height * 3), follow(program, `${files}.pcm`, 4800 * 4)];
  await expectCardIn({ next: async () => ({ data: await eye.nextRecord(), width, height, channels: 3 }) });
  await expectToHear({ next: async (tenths) => channelsOf(await ear.nextRecord(tenths)) }, LEFT_ONLY_TONE);
});

test.each([
  ['RTSP over TCP', (id) => ({ source: world.gateway.rtspUrl(id), rtspTransport: 'tcp' })],
  ['RTSP over UDP', (id) => ({ source: world.gateway.rtspUrl(id), rtspTransport: 'udp' })],
  ['HLS', (id) => ({ source: hlsUrl(id) })],
])('MediaMTX pulls %s, and passes it on', async (_, settingsFor) => {
  const mediaMtx = await launchMediaMtx(world.host, settingsFor((await plugInWebcam(world)).id));
  await until('its source', async () => (await (await fetch(`${MEDIAMTX.api}/paths/get/box`)).json()).ready);
  await expectWebcamIn(await copyOf(world.host, MEDIAMTX.rtspUrl, { seconds: 4, input: ['-rtsp_transport', 'tcp'] }));
  expect(mediaMtx.stdout).not.toMatch(/ERR|WAR/);
});

test('ffmpeg -c copy cuts two minutes into files of ten seconds, across a replug', { timeout: 240_000 }, async () => {
  allowFaults(/capture stopped/);
  const { host, gateway } = world;
  const clapper = await plugInClapper(world, 0.998, 'door');
  const recorders = [
    ['ffmpeg', gateway.rtspUrl(clapper.id), ['-rtsp_transport', 'tcp']],
    [FFMPEG_8, gateway.rtspUrl(clapper.id), ['-rtsp_transport', 'udp']],
    ['ffmpeg', hlsUrl(clapper.id), []],
    ['ffmpeg', gateway.mediaUrl(`${clapper.id}/stream.mp4?audioCodec=aac`), []],
  ].map(([ffmpeg, url, input], index) => {
    const folder = mkdtempSync(`${host.folder}/recorder${index}-`);
    const output = `-t 120 -c copy -f segment -segment_time 10 -reset_timestamps 1 ${folder}/%02d.mp4`.split(' ');
    const program = closeAfterTest(host.spawn(ffmpeg, '-nostdin', '-v', 'warning', ...input, '-i', url, ...output));
    return { url, program, files: () => readdirSync(folder).map((name) => `${folder}/${name}`) };
  });
  await until('five files', () => recorders[0].files().length >= 5, 60_000);
  clapper.unplug();
  await expect.poll(() => gateway.source(clapper.id)).toMatchObject({ online: false });
  await plugInClapper(world, 1.002, 'door');
  await until('the recorders to end', () => recorders.every(({ program }) => program.hasEnded), 120_000);

  for (const { url, program, files } of recorders) {
    expect([await program.exited, warningsOf(program, url)], url).toEqual([0, '']);
    expect(files().length, url).toBeGreaterThanOrEqual(11);
    for (const file of [files()[1], files()[6], files().at(-2)]) {
      const delays = await clapsIn(file);
      expect(delays.length, file).toBeGreaterThanOrEqual(6);
      expectInStep(delays.map((delay) => delay + HALF_A_FRAME_MS));
    }
  }
});

test("the manual's commands run as they stand", async () => {
  const { host, gateway } = world;
  const { id } = await plugInWebcam(world);
  const blocks = [...readFileSync('docs/recipes.md', 'utf8').matchAll(/```sh\n(.*?)```/gs)].map(([, lines]) => lines);
  const commands = blocks
    .flatMap((lines) => lines.split('\n'))
    .filter((line) => /^(curl|ffmpeg|ffplay).*\$(SOURCE|RTSP)/.test(line));
  const env = {
    PATH: process.env.PATH,
    SDL_VIDEODRIVER: 'dummy',
    SDL_AUDIODRIVER: 'dummy',
    TOKEN: gateway.signInToken,
    SOURCE: `${gateway.origin}/api/v1/sources/${id}`,
    RTSP: gateway.rtspUrl(id),
  };
  expect(commands.length).toBeGreaterThanOrEqual(6);
  async function check(command, index) {
    const cwd = `${host.folder}/recipe${index}`;
    mkdirSync(cwd);
    if (command.startsWith('ffplay')) {
      const player = closeAfterTest(start('sh', ['-c', `exec ${command} -vf showinfo`], env));
      return expect.poll(() => player.stderr).toContain('s:320x180');
    }
    // Those that would record for good are given an end.
    await run('sh', ['-c', `exec ${command.replace(' -f segment', ' -t 3$&')} </dev/null`], { cwd, env });
    const [file] = readdirSync(cwd);
    expect((await probe(`${cwd}/${file}`)).streams[0], command).toMatchObject({ width: 320, height: 180 });
  }
  await Promise.all(commands.map(check));
});
