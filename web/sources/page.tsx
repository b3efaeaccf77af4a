import { Eye, EyeOff, VideoOff } from 'lucide';
import { isAudio, type SourceKind } from '../../shared/kinds.ts';
import { useLive } from '../core/live.ts';
import { href } from '../core/route.ts';
import { useStored } from '../core/use-stored.ts';
import { MidiPorts } from '../midi/ports.tsx';
import { Button } from '../parts/button.tsx';
import { Icon } from '../parts/icon.tsx';
import { Empty } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { useRecorded } from '../timeline/use-recorded.ts';
import { Permissions, PortalButtons } from './desktop.tsx';
import { KINDS } from './kinds.ts';
import { Tile } from './tile.tsx';

export function SourcesPage() {
  const { sources, midi, may } = useLive();
  // The choice is stored by source id, so that a device that is plugged in later stays off. It is stored for this tab
  // only, so that a later visit switches nothing on.
  const [stored, store] = useStored('sessionStorage', 'previews');
  const previewed = sources.map(({ id }) => id).filter((id) => stored.split(' ').includes(id));
  const startable = sources.filter(({ id, online }) => online && !previewed.includes(id)).map(({ id }) => id);
  const preview = (ids: string[]) => store(ids.join(' '));
  const toggle = (id: string) =>
    preview(previewed.includes(id) ? previewed.filter((each) => each !== id) : [...previewed, id]);
  const groups = (Object.keys(KINDS) as SourceKind[])
    .map((kind) => ({
      kind,
      members: sources
        .filter((source) => source.kind === kind)
        .toSorted((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true })),
    }))
    .filter(({ members }) => members.length > 0);

  const gone = useRecorded().filter(({ id }) => !sources.some((source) => source.id === id));

  const actions = (
    <>
      {startable.length > 0 && (
        <Button icon={Eye} onClick={() => preview([...previewed, ...startable])}>
          Preview all
        </Button>
      )}
      {previewed.length > 0 && (
        <Button icon={EyeOff} onClick={() => preview([])}>
          Stop previews
        </Button>
      )}
      <PortalButtons />
    </>
  );
  return (
    <Page
      title="Sources"
      about="Nothing is switched on until you preview it, open it, record it or keep it on."
      actions={actions}
    >
      <Permissions />
      {groups.map(({ kind, members }) => (
        <section key={kind} class="stack" aria-label={KINDS[kind].heading}>
          <h2>{KINDS[kind].heading}</h2>
          <ul class={`tiles ${isAudio(kind) ? 'sounds' : ''}`}>
            {members.map((source) => (
              <Tile
                key={source.id}
                source={source}
                isPreviewed={previewed.includes(source.id)}
                onToggle={() => toggle(source.id)}
              />
            ))}
          </ul>
        </section>
      ))}
      <MidiPorts />
      {gone.length > 0 && (
        <section class="stack" aria-label="Recordings of sources that are not here">
          <h2>Recordings of sources that are not here</h2>
          <ul class="row">
            {gone.map(({ id, kind }) => (
              <li key={`${kind}/${id}`}>
                <a class="button" href={href('sources', id)}>
                  <Icon of={KINDS[kind].icon} />
                  {id}
                </a>
              </li>
            ))}
          </ul>
        </section>
      )}
      {sources.length === 0 && (may('admin') || !midi?.length) && (
        <Empty icon={VideoOff} title="No sources yet">
          {may('admin') ? (
            <>
              Plug in a camera or share a screen, and it appears here. For a test picture, start Pipeglass with{' '}
              <code>--demo</code>. If something is plugged in, <code>pipeglass doctor</code> says what is wrong.
            </>
          ) : (
            'None that your token reaches is there now. It appears here as soon as it is.'
          )}
        </Empty>
      )}
    </Page>
  );
}
