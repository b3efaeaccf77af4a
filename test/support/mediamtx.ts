// A real MediaMTX, as conda-forge builds it.
import { writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { closeAfterTest, untilItWorks } from './processes.ts';

const PROGRAM = 'node_modules/.cache/conda/mediamtx/bin/mediamtx';
export const MEDIAMTX = {
  port: 8889,
  origin: 'http://127.0.0.1:8889',
  api: 'http://127.0.0.1:9997/v3',
  rtspUrl: 'rtsp://127.0.0.1:8554/box',
};
const CONFIG = {
  rtspAddress: '127.0.0.1:8554',
  rtspTransports: ['tcp'],
  rtmp: false,
  hls: false,
  srt: false,
  api: true,
  apiAddress: '127.0.0.1:9997',
  webrtcAddress: `127.0.0.1:${MEDIAMTX.port}`,
  webrtcLocalUDPAddress: '192.0.2.1:8189',
  webrtcICEServers2: [],
};

/** Starts it with one path, `box`, which has those settings. */
export async function launchMediaMtx(host, box = {}) {
  const file = `${host.folder}/mediamtx.yml`;
  writeFileSync(file, JSON.stringify({ ...CONFIG, paths: { box } }));
  const program = closeAfterTest(host.spawn(PROGRAM, file));
  const answers = () => fetch(`${MEDIAMTX.origin}/box/whip`, { method: 'OPTIONS' });
  await untilItWorks('MediaMTX', async () => program.hasEnded || answers());
  expect(program.hasEnded, program.stdout).toBe(false);
  return program;
}

export const offerToMediaMtx = (body) =>
  fetch(`${MEDIAMTX.origin}/box/whep`, { method: 'POST', body, headers: { 'content-type': 'application/sdp' } });
