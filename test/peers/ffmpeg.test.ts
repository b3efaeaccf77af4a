// FFmpeg 8's WHIP muxer, as conda-forge builds it.
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openBadLink } from '../support/bad-link.ts';
import { encodeCard } from '../support/coded.ts';
import { startFront } from '../support/front.ts';
import { useGateway } from '../support/gateway.ts';
import { closeAfterTest, until } from '../support/processes.ts';
import { expectCardIn, recordSound, watchCamera } from '../support/programs.ts';
import { FFMPEG_8 } from '../support/recordings.ts';
import { beepDelays, expectInStep } from '../support/sound.ts';
import { expectToHear, tone } from '../support/tones.ts';

const world = useGateway();
const SIZE = { width: 320, height: 180 };
const ENCODING =
  '-pix_fmt yuv420p -c:v libx264 -preset ultrafast -tune zerolatency -threads 1 -g 30 -c:a libopus -ac 2';

/** `change` may rewrite the offer and the answer on their way. */
async function publish(name, inputs, { flags = '', offer = (sdp) => sdp, answer = (sdp) => sdp } = {}) {
  const { host, gateway } = world;
  const { url } = await startFront(async ({ method, body }) => {
    if (method !== 'POST') return [200];
    return [
      201,
      { 'content-type': 'application/sdp' },
      answer(await (await gateway.publish(name, offer(body))).text()),
    ];
  });
  closeAfterTest({ close: () => gateway.api(`/publish/${name}`, { method: 'DELETE' }) });
  return closeAfterTest(host.spawn(FFMPEG_8, ...`-v error ${inputs} ${ENCODING} -f whip ${flags} ${url}`.split(/\s+/)));
}

function cardAndTone() {
  const card = `${world.host.folder}/card.y4m`;
  writeFileSync(card, encodeCard(SIZE, '-pix_fmt yuv420p -f yuv4mpegpipe'));
  return `-re -stream_loop -1 -i ${card} -re -f lavfi -i aevalsrc=0.25*sin(2*PI*440*t):s=48000:c=stereo`;
}

test.each([
  ['server', ''],
  ['client', '-whip_flags dtls_active'],
])('as the DTLS %s, it is a camera and a microphone', async (role, flags) => {
  const { host, gateway } = world;
  await publish(role, cardAndTone(), { flags });
  await gateway.findSource(`published-${role}`);
  await gateway.findSource(`published-${role}.sound`);
  await expectCardIn(watchCamera(host, `published-${role}`, 'I420', SIZE));
  await expectToHear(recordSound(host, `published-${role}.sound`), Array(2).fill([tone(440, 0.25, 0.03)]));
});

test('as the DTLS server, its certificate must still match its fingerprint', async () => {
  const offer = (sdp) => sdp.replace(/sha-256 \S+/g, `sha-256 ${Array(32).fill('00').join(':')}`);
  await publish('forged', cardAndTone(), { offer });
  const error = expect.stringContaining("does not match its SDP's fingerprint");
  await expect.poll(() => world.gateway.publication('forged')).toMatchObject({ error, camera: null });
});

/** Runs a program on the box, and notes when each piece of its output came and whether it is on. */
function noteOutput(command, isOn) {
  const args = ['--pdeathsig', 'KILL', ...command.split(/\s+/)];
  const child = spawn('setpriv', args, { env: world.host.env, stdio: ['ignore', 'pipe', 'ignore'] });
  closeAfterTest({ close: () => child.kill('SIGKILL') });
  const notes = [];
  child.stdout.on('data', (bytes) => notes.push([performance.now(), isOn(bytes)]));
  return notes;
}

test.each([
  ['a clean link', 'clean', { roundTripMs: 0 }],
  ['30 ms of jitter', 'jitter', { roundTripMs: 80, jitterMs: 30 }],
])('over %s, a flash and a beep reach programs on the box within 40 ms', async (_, name, conditions) => {
  const { gateway } = world;
  const { reroute } = await openBadLink(gateway, conditions);
  const isOn = 'lt(mod(T\\,1)\\,0.3)';
  const flash = `-re -f lavfi -i color=s=32x32:r=30,geq=lum=16+219*${isOn}:cb=128:cr=128`;
  const beep = `-re -f lavfi -i aevalsrc=0.5*sin(2*PI*1000*t)*${isOn.replace('T', 't')}:s=48000:c=stereo`;
  await publish(name, `${flash} ${beep}`, { answer: reroute });
  await gateway.findSource(`published-${name}`);
  await gateway.findSource(`published-${name}.sound`);
  const pictures = noteOutput(
    `gst-launch-1.0 -q pipewiresrc target-object=published-${name} ! video/x-raw,format=BGRx ! fdsink sync=false`,
    (bytes) => bytes.at(-2) > 128,
  );
  const sound = noteOutput(
    `stdbuf -o0 pw-record --target published-${name}.sound --latency 10ms --rate 48000 --channels 1 --format s16 -`,
    (bytes) => new Int16Array(new Uint8Array(bytes).buffer).some((sample) => sample > 5000),
  );
  await until('twelve claps', () => beepDelays(pictures, sound).length >= 12, 30_000);
  // The first claps come while the buffer is still measuring the link.
  expectInStep(beepDelays(pictures, sound).slice(3));
});
