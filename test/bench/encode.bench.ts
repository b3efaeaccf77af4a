// x264 under our rate control beside x264 under its own: time, rate, largest frame and fidelity, on the same pictures.
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { test } from 'vitest';
import { candidatesFor } from '../../dist/server/engine/video/encoders/candidates.js';
import { EncoderChain } from '../../dist/server/engine/video/encoders/chain.js';
import { Canvas } from '../../dist/server/engine/video/picture.js';
import { closeAfterTest, temporaryFolder } from '../support/processes.ts';
import { round } from './support/measure.ts';

const SIZE = { width: 1280, height: 720 };
const FRAMES = 240;
const RAW = '-f rawvideo -pix_fmt yuv420p';
const NOISE = 'noise=alls=4:allf=t';
const FRACTAL = 'mandelbrot=s=2560x1440:r=30:start_scale=0.02:maxiter=400,trim=end_frame=1,format=yuv420p,loop=-1:1';
const PAN = `${FRACTAL},crop=1280:720:n*4:n*2`;
/** Drawn by ffmpeg, with a sensor's noise. */
const SCENES = {
  still: `${FRACTAL},crop=1280:720,${NOISE}`,
  pan: `${PAN},${NOISE}`,
  shapes: `testsrc2=s=1280x720:r=30,${NOISE}`,
  cuts: `testsrc2=s=1280x720:r=30[a];${PAN}[b];[a][b]overlay=enable='gte(mod(n,60),30)',${NOISE}`,
};

function encode(pictures, encoderName) {
  const input = { ...SIZE, frameRate: 30, colour: { matrix: 'bt709', range: 'limited' } };
  const candidates = candidatesFor('h264', input, { encoder: 'software' }).filter(({ name }) => name === encoderName);
  const chain = closeAfterTest(new EncoderChain({ candidates, input, onChosen() {} }));
  const canvas = new Canvas();
  const picture = { ...input, layout: 'i420', planes: canvas.planes('i420', SIZE) };
  let ms = 0;
  const frames = Array.from({ length: FRAMES }, (_, index) => {
    pictures.copy(canvas.memory, 0, index * canvas.memory.length);
    const began = performance.now();
    const [{ data }] = chain.encode(picture, Math.round((index * 1e6) / 30), false);
    ms += performance.now() - began;
    return data;
  });
  return { frames, ms };
}

test('rate control beside that of x264', () => {
  const { path } = closeAfterTest(temporaryFolder());
  const rows = {};
  for (const [scene, filter] of Object.entries(SCENES)) {
    const draw = ['-v', 'error', '-f', 'lavfi', '-i', filter, ...`-frames:v ${FRAMES} ${RAW} -`.split(' ')];
    const pictures = execFileSync('ffmpeg', draw, { maxBuffer: 1e9 });
    writeFileSync(`${path}/original`, pictures);
    for (const [control, encoderName] of Object.entries({ ours: 'x264', x264: 'libx264' })) {
      const { frames, ms } = encode(pictures, encoderName);
      const input = Buffer.concat(frames);
      const compare = `-r 30 -f h264 -i - ${RAW} -s 1280x720 -r 30 -i ${path}/original -lavfi psnr -f null -`;
      const report = spawnSync('ffmpeg', compare.split(' '), { input }).stderr.toString();
      rows[`${scene}, ${control}`] = {
        msEach: round(ms / FRAMES, 2),
        mbit: round((input.length * 8 * 30) / FRAMES / 1e6, 2),
        largestKb: round(Math.max(...frames.map(({ length }) => length)) / 1000),
        psnr: Number(report.match(/average:(\d+\.\d\d)/)[1]),
      };
    }
  }
  console.table(rows);
});
