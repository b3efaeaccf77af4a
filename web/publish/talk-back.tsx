import type { Publication, RegistryObject } from '../../shared/client/index.ts';
import { api, unlessGone } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { useLatest } from '../core/use-latest.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Select } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';

const REFRESH_MS = 1000;

/** Returns the links that leave a node, each with the name of the node that it reaches. */
async function linksFrom(nodeName: string | null): Promise<{ serial: number; to: unknown }[]> {
  const [nodes, links] = await Promise.all([api.graph.objects({ type: 'Node', params: false }), api.graph.links()]);
  const nameAt = (end: string, { info }: RegistryObject) =>
    nodes.find(({ id }) => id === info?.[end])?.props['node.name'];
  return links
    .filter((link) => nameAt('output-node-id', link) === nodeName)
    .map((link) => ({ serial: link.serial, to: nameAt('input-node-id', link) }));
}

/** Plays a published microphone on one of the box's outputs. A token that reads the graph also sees links made elsewhere. */
export function TalkBack({ publication: { name, microphone, playsOn, isPlaying } }: { publication: Publication }) {
  const { sources, may } = useLive();
  async function read() {
    const [outputs, links] = await Promise.all([
      api.publications.speakers(),
      may('graph:read') ? linksFrom(microphone) : [],
    ]);
    const outputOf = (to: unknown) => sources.find(({ kind, nodeName }) => kind === 'speakers' && nodeName === to)?.id;
    return { outputs, links: links.flatMap(({ serial, to }) => (outputOf(to) ? { serial, id: outputOf(to) } : [])) };
  }
  const { value: box, reload } = useLoaded(read, `${playsOn} ${isPlaying}`, REFRESH_MS);
  const choice = useLatest(async (id: string) => {
    await api.publications.playOn(name, null);
    const { links } = await read();
    if (may('graph:write')) await Promise.all(links.map(({ serial }) => api.graph.unlink(serial).catch(unlessGone)));
    if (id) await api.publications.playOn(name, id);
    await reload();
  });
  if (!box?.outputs.length) return null;
  const shown = playsOn ?? box.links[0]?.id ?? '';
  const options = box.outputs
    .filter(({ id, online }) => online || id === shown)
    .map(({ id, name: label, online }) => [id, online ? label : `${label} (offline)`] as const);
  return (
    <>
      <Select
        label="Play on the box"
        options={[['', 'Nowhere'], ...options]}
        value={choice.pending ?? shown}
        onChange={choice.choose}
      />
      {playsOn && !isPlaying && choice.pending === undefined && <small>Not playing there now</small>}
      <Failure of={choice} />
    </>
  );
}
