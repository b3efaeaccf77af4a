// AV1 beside H.264, on the same pictures: CPU time, bits and fidelity.
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { test } from 'vitest';
import { Canvas } from '../../server/engine/video/picture.ts';
import { textPage } from '../support/desk.ts';
import { closeAfterTest, temporaryFolder } from '../support/processes.ts';
import { bitsIn, newRendition } from '../support/scenes.ts';
import { round } from './support/measure.ts';

const SIZE = { width: 1280, height: 720 };
const FRAMES = 150;
const RAW = '-f rawvideo -pix_fmt yuv420p';
const DEMUXERS = { h264: 'h264', av1: 'obu' };
const FRACTAL = 'mandelbrot=s=2560x1440:r=30:start_scale=0.02:maxiter=400,trim=end_frame=1,format=yuv420p,loop=-1:1';

const draw = (args, input) =>
  execFileSync('ffmpeg', `-v error ${args} -frames:v ${FRAMES} ${RAW} -`.split(' '), { input, maxBuffer: 1e9 });

const SCENES = {
  camera: async () => draw(`-f lavfi -i ${FRACTAL},crop=1280:720:n*4:n*2,noise=alls=4:allf=t`),
  async text() {
    const page = await textPage({ width: 1280, height: 2000 }, { fill: 0.7 });
    return draw('-f rawvideo -pix_fmt bgr0 -s 1280x2000 -r 30 -i - -vf loop=-1:1,crop=1280:720:0:n*8', page);
  },
};

function encode(pictures, codec, bitrate, isVariableRate) {
  const rendition = newRendition(codec, bitrate);
  const canvas = new Canvas();
  const colour = { matrix: 'bt709', range: 'limited' };
  const picture = { ...SIZE, colour, layout: 'i420', planes: canvas.planes('i420', SIZE) };
  const began = process.cpuUsage();
  const frames = Array.from({ length: FRAMES }, (_, index) => {
    pictures.copy(canvas.memory, 0, index * canvas.memory.length);
    return rendition.render({ picture: () => picture, frameRate: 30, isVariableRate, timeUs: (index + 1) * 33_333 });
  }).flat();
  const { user, system } = process.cpuUsage(began);
  return { frames, cpuMs: (user + system) / 1000 };
}

test('a camera that pans, and text that scrolls', async () => {
  const { path } = closeAfterTest(temporaryFolder());
  const rows = {};
  for (const [scene, make] of Object.entries(SCENES)) {
    const pictures = await make();
    writeFileSync(`${path}/original`, pictures);
    for (const bitrate of [2_500_000, 800_000]) {
      for (const [codec, demuxer] of Object.entries(DEMUXERS)) {
        const { frames, cpuMs } = encode(pictures, codec, bitrate, scene === 'text');
        writeFileSync(`${path}/coded`, Buffer.concat(frames.map(({ data }) => data)));
        const compare = `-r 30 -f ${demuxer} -i ${path}/coded ${RAW} -s 1280x720 -r 30 -i ${path}/original -lavfi psnr -f null -`;
        const report = spawnSync('ffmpeg', compare.split(' ')).stderr.toString();
        rows[`${scene}, ${bitrate / 1e6} Mbit/s, ${codec}`] = {
          frames: frames.length,
          cpuMsEach: round(cpuMs / FRAMES, 1),
          mbit: round((bitsIn(frames) * 30) / FRAMES / 1e6, 2),
          lumaPsnr: round(Number(report.match(/PSNR y:(\S+)/)[1]), 1),
        };
      }
    }
  }
  console.table(rows);
});
