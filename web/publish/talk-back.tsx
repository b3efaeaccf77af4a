import type { RegistryObject } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { useAction } from '../core/use-action.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Select } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { optionsOf } from '../sources/kinds.ts';

const REFRESH_MS = 1000;
const CHANNELS = 2;

/**
 * Returns the links that leave a node, by the name of the node that each reaches. Returns undefined until the node has
 * its ports.
 */
async function linksFrom(nodeName: string): Promise<{ serial: number; to: unknown }[] | undefined> {
  const [nodes, links] = await Promise.all([api.graph.objects({ type: 'Node', params: false }), api.graph.links()]);
  if (!nodes.some(({ props, info }) => props['node.name'] === nodeName && info?.['n-output-ports'] === CHANNELS))
    return undefined;
  const nameAt = (end: string, { info }: RegistryObject) =>
    nodes.find(({ id }) => id === info?.[end])?.props['node.name'];
  return links
    .filter((link) => nameAt('output-node-id', link) === nodeName)
    .map((link) => ({ serial: link.serial, to: nameAt('input-node-id', link) }));
}

/** Plays a published microphone on one of the box's outputs. */
export function TalkBack({ microphone }: { microphone: string }) {
  const outputs = useLive().sources.filter(({ kind, online }) => kind === 'speakers' && online);
  const links = useLoaded(() => linksFrom(microphone), microphone, REFRESH_MS);
  const action = useAction();
  const playing = (links.value ?? []).filter(({ to }) => outputs.some(({ nodeName }) => nodeName === to));
  async function playOn(id: string): Promise<void> {
    await Promise.all(playing.map(({ serial }) => api.graph.unlink(serial)));
    const input = outputs.find((output) => output.id === id)?.nodeName;
    if (input) await api.graph.link({ output: microphone, input });
  }
  if (outputs.length === 0 || !links.value) return null;
  return (
    <>
      <Select
        label="Play on the box"
        options={[['', 'Nowhere'], ...optionsOf(outputs)]}
        value={outputs.find(({ nodeName }) => nodeName === playing[0]?.to)?.id ?? ''}
        onChange={(id) => action.run(() => playOn(id).finally(links.reload))}
      />
      <Failure of={action} />
    </>
  );
}
