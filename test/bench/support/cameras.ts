import { startCamera } from '../../support/camera.ts';
import { ffmpeg, splitBefore } from '../../support/coded.ts';
import { startDevice } from '../../support/graph.ts';
import { createHost } from '../../support/pipewire.ts';
import { closeAfterTest, until } from '../../support/processes.ts';

export const newHost = () => closeAfterTest(createHost()).start();

/** A YUY2 camera that carries the time. `mode` is its width, height and rate. */
export async function plugInCard(host, ...mode) {
  const card = await startDevice(host, 'clock-card', ...mode);
  await until('the card', () => host.node(card.name));
  return card;
}

/** Two seconds of FFmpeg's moving test picture, with a sensor's noise. */
const SCENE = '-f lavfi -i testsrc2=s=1920x1080:r=30:d=2,noise=alls=6:allf=t';
const ENCODINGS = {
  MJPG: ['-pix_fmt yuvj422p -q:v 6 -huffman default -f mjpeg', /(?=\xff\xd8)/],
  H264: ['-profile:v baseline -preset veryfast -b:v 6M -x264-params aud=1:keyint=60 -f h264', /(?=\0\0\0.\t)/s],
};
const made = {};

/** A 1080p30 webcam that compresses its pictures itself. */
export async function plugInCodedCamera(host, format) {
  const [encoding, frameStart] = ENCODINGS[format];
  made[format] ??= splitBefore(ffmpeg(`${SCENE} ${encoding} -`), frameStart);
  const camera = startCamera(host, { format, width: 1920, height: 1080, coded: made[format], statesNoColour: true });
  await until('the camera', () => host.node(camera.name));
  return camera;
}
