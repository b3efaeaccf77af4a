import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { change } from '../../support/edits.ts';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { clipPath, record, saveClip, spansOf } from '../../support/recorded.ts';
import { cardsIn, expectMovingCard, probe } from '../../support/recordings.ts';
import { plugInWebcam } from '../../support/sound.ts';
import { DOOR, NOON, numberedFrames, openTape } from '../../support/tape.ts';

const world = useGateway();

test('a token reads what it reaches, also in a copy of the folder on a box that never had the source', async () => {
  const { host } = world;
  const { id } = await plugInWebcam(world);
  const span = await record(world.gateway, id, 1.5);
  const { audio } = await world.gateway.source(id);
  const controller = world.gateway.as(await world.gateway.issue(['camera', 'microphone', 'control', 'recordings']));
  for (const json of [{ record: null }, { audio: 'none' }]) {
    expect((await controller.api(`/sources/${id}`, { method: 'PATCH', json })).status).toBe(403);
  }

  // The copy is made while a file is being written.
  const copy = `${host.folder}/copy`;
  mkdirSync(copy);
  cpSync(`${world.env.PIPEGLASS_STATE_DIR}/recordings/camera`, `${copy}/camera`, { recursive: true });
  const args = ['--pipewire', 'portal', '--recordings-dir', copy];
  const elsewhere = closeAfterTest(await startGateway(host.env, args));
  expect(await elsewhere.sources()).toEqual([]);

  for (const admin of [world.gateway, elsewhere]) {
    async function outcomeFor(scopes, sources) {
      const gateway = admin.as(await admin.issue(scopes, { sources }));
      const { status } = await gateway.api(`/sources/${id}/recordings`);
      expect((await gateway.api(clipPath(id, span[0], 1), { method: 'HEAD' })).status).toBe(status);
      const listed = status === 403 ? [] : (await gateway.json('/recordings')).sources;
      expect(listed).toEqual(status === 200 ? [{ id, kind: 'camera' }] : []);
      if (status !== 200) return status;
      const clip = await saveClip({ host, gateway }, id, span);
      expectMovingCard(cardsIn(readFileSync(clip)));
      return (await probe(clip)).streams.map(({ codec_name }) => codec_name).join();
    }
    expect(await outcomeFor(['camera', 'microphone'])).toBe(403);
    expect(await outcomeFor(['recordings', 'screen', 'microphone'])).toBe(404);
    expect(await outcomeFor(['recordings', 'camera', 'microphone'], [audio])).toBe(404);
    expect(await outcomeFor(['recordings', 'camera', 'speakers'])).toBe('h264');
    expect(await outcomeFor(['recordings', 'camera', 'microphone'], [id])).toBe('h264');
    expect(await outcomeFor(['recordings', 'camera', 'microphone'], [id, audio])).toBe('h264,aac');
  }
  await change(world.gateway, id, { record: null });
});

test('the kind beside the files decides, and a revocation ends a download', async () => {
  const tape = openTape({ wallMs: Date.now() - 60_000 });
  const frames = numberedFrames(40);
  // Filler data makes the clip larger than the sockets' buffers.
  const filler = Buffer.concat([Buffer.of(0, 0, 1, 12), Buffer.alloc(1e6, 0xff)]);
  await tape.record(frames.map((frame) => ({ ...frame, data: Buffer.concat([frame.data, filler]) })));
  tape.time.wallOffsetMs = NOON;
  await tape.record(frames, { source: { ...DOOR, kind: 'screen' } });
  const admin = closeAfterTest(
    await startGateway(world.host.env, ['--pipewire', 'portal', '--recordings-dir', tape.folder]),
  );
  const [ofCameras, ofScreens] = [
    await admin.issue(['recordings', 'camera']),
    await admin.issue(['recordings', 'screen']),
  ];
  const [[startMs], ...others] = await spansOf(admin.as(ofCameras), DOOR.id);
  expect([others, await spansOf(admin.as(ofScreens), DOOR.id)]).toEqual([[], [[NOON + 4000, NOON + 8000]]]);

  const response = await fetch(`${admin.origin}/api/v1${clipPath(DOOR.id, startMs, 4)}&token=${ofCameras.token}`);
  expect(response.status).toBe(200);
  await admin.remove(`/tokens/${ofCameras.id}`);
  await expect(response.arrayBuffer()).rejects.toThrow();
  const { entries } = await admin.json('/audit?type=view');
  expect(entries.filter(({ source }) => source === DOOR.id)).toMatchObject([{ token: { id: ofCameras.id } }]);
});
