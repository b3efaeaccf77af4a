import { Volume2, VolumeX } from 'lucide';
import type { RegistryObject, Source } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { useLive } from '../core/live.ts';
import { useLatest } from '../core/use-latest.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { Failure } from '../parts/notices.tsx';
import { VolumeSlider } from '../parts/volume.tsx';
import { LevelMeter } from '../sources/level-meter.tsx';
import { propsOf } from './model.ts';
import type { Registry } from './use-registry.ts';
import { deviceOf, readVolume, scaledTo, type Volume } from './volume.ts';

/** A program's streams are one source together. */
function sourceOf(node: RegistryObject, sources: readonly Source[]): Source | undefined {
  const props = propsOf(node);
  const isProgram = props['media.class'] === 'Stream/Output/Audio';
  const sounds = sources.filter(
    ({ kind, online }) => online && isAudio(kind) && (kind === 'application') === isProgram,
  );
  const ofProgram = isProgram ? sounds.find(({ name }) => name === props['application.name']) : undefined;
  return ofProgram ?? sounds.find(({ nodeName }) => nodeName === props['node.name']);
}

/** A node's volume, its mute button and its level. It shows nothing for a node that has no sound. */
export function Mixer({ node, registry, mayEdit }: { node: RegistryObject; registry: Registry; mayEdit: boolean }) {
  const source = sourceOf(node, useLive().sources);
  const device = deviceOf(node, registry.objects);
  const revisions = [node, device].map((each) => registry.revisions.get(each?.serial ?? -1)).join();
  const { value: actual, reload } = useLoaded(() => readVolume(node, device), revisions);
  const set = async (changes: Partial<Volume>) => actual?.set(changes).finally(reload);
  const volume = useLatest((factor: number) => set({ channelVolumes: scaledTo(actual?.channelVolumes ?? [], factor) }));
  const muting = useLatest((mute: boolean) => set({ mute }));
  const isMuted = muting.pending ?? actual?.mute ?? false;
  return (
    <>
      {actual && (
        <div class="mixer">
          <VolumeSlider
            factor={volume.pending ?? Math.max(...actual.channelVolumes)}
            onChange={mayEdit ? volume.choose : undefined}
          />
          {mayEdit ? (
            <Button
              icon={isMuted ? VolumeX : Volume2}
              label="Mute"
              pressed={isMuted}
              onClick={() => muting.choose(!isMuted)}
            />
          ) : (
            isMuted && <small>Muted</small>
          )}
        </div>
      )}
      {source && <LevelMeter id={source.id} isOn />}
      <Failure of={{ error: volume.error ?? muting.error }} />
    </>
  );
}
