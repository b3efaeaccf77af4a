// Reads a camera, draws a red box around its brightest spot, and publishes that as the camera "annotated".
//   PIPEGLASS_URL=http://127.0.0.1:8420 PIPEGLASS_TOKEN=... node annotate.ts demo-camera
import { type Frame, Pipeglass } from 'pipeglass-client';

const RED = [255, 0, 0];

function drawBox({ data, width, height }: Frame): void {
  let brightest = 0;
  for (let at = 0; at < width * height; at++) {
    if ((data[3 * at + 1] ?? 0) > (data[3 * brightest + 1] ?? 0)) brightest = at;
  }
  const [x, y] = [brightest % width, Math.floor(brightest / width)];
  for (let row = Math.max(y - 40, 0); row < Math.min(y + 40, height); row++) {
    for (let column = Math.max(x - 40, 0); column < Math.min(x + 40, width); column++) {
      if (Math.max(Math.abs(row - y), Math.abs(column - x)) >= 32) data.set(RED, 3 * (row * width + column));
    }
  }
}

// The token needs the scopes camera and publish.
const box = new Pipeglass({ url: process.env.PIPEGLASS_URL ?? '', token: process.env.PIPEGLASS_TOKEN });
const output = await box.publications.open('annotated');

// Each turn gets the newest picture, however long the turn before it took.
for await (const frame of box.sources.pictures(process.argv[2] ?? '', { format: 'rgb', width: 1280 })) {
  drawBox(frame);
  await output.send(frame);
}
