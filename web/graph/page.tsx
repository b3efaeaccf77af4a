import { Workflow } from 'lucide';
import { useLayoutEffect, useMemo } from 'preact/hooks';
import type { NewLinks, RegistryObject } from '../../shared/client/index.ts';
import { api, unlessGone } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { href } from '../core/route.ts';
import { useAction } from '../core/use-action.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Disclosure } from '../parts/disclosure.tsx';
import { Empty, Failure, Loading } from '../parts/notices.tsx';
import { Page, Panel } from '../parts/page.tsx';
import { Canvas } from './canvas.tsx';
import { Inspector } from './inspector.tsx';
import { nameOf, patchOf, typeOf } from './model.ts';
import { Profiler } from './profiler.tsx';
import { type Registry, useRegistry } from './use-registry.ts';

const PROFILE_MS = 2000;
const UNDRAWN = { Client: 'Clients', Device: 'Devices', Metadata: 'Metadata', Module: 'Modules', Factory: 'Factories' };

const Undrawn = ({ objects }: { objects: RegistryObject[] }) => (
  <Panel title="Other objects">
    {Object.entries(UNDRAWN).map(([type, heading]) => {
      const members = objects.filter((object) => typeOf(object) === type);
      return (
        members.length > 0 && (
          <Disclosure key={type} summary={`${heading} (${members.length})`}>
            {members.map((object) => (
              <a key={object.serial} href={href('graph', object.serial)}>
                {nameOf(object)}
              </a>
            ))}
          </Disclosure>
        )
      );
    })}
  </Panel>
);

/** A link that is there already is as the user wants it. */
function unlessLinked(error: Error): void {
  if (!error.message.includes('(EEXIST)')) throw error;
}

function Patchbay({ registry, serial }: { registry: Registry; serial: number | undefined }) {
  const { may } = useLive();
  const action = useAction();
  const profile = useLoaded(api.graph.profile, undefined, PROFILE_MS);
  const patch = useMemo(() => patchOf(registry.objects), [registry]);
  const selected = registry.objects.find((object) => object.serial === serial);
  const edits = may('graph:write')
    ? {
        link: (ends: NewLinks) => action.run(() => api.graph.link(ends).catch(unlessLinked)),
        unlink: (link: number) => action.run(() => api.graph.unlink(link).catch(unlessGone)),
      }
    : undefined;

  // `useEffect` would renew the listener only after the next paint. Until then, a key would act on the previous selection.
  useLayoutEffect(() => {
    function onKey({ key, target }: KeyboardEvent): void {
      if (!selected || (target as Element).closest('input, textarea, select')) return;
      if (key === 'Escape') location.hash = href('graph');
      if (['Delete', 'Backspace'].includes(key) && typeOf(selected) === 'Link') void edits?.unlink(selected.serial);
    }
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  });

  return (
    <div class="columns patchbay">
      <div class="board">
        <Canvas patch={patch} profile={profile.value} selected={serial} onLink={edits?.link} />
        <Failure of={action} />
      </div>
      <div class="stack">
        {selected && <Inspector key={serial} object={selected} registry={registry} patch={patch} edits={edits} />}
        <Profiler profile={profile} patch={patch} />
        <Undrawn objects={registry.objects} />
      </div>
    </div>
  );
}

export function GraphPage({ detail }: { detail: string | undefined }) {
  const { may } = useLive();
  const registry = useRegistry();
  const about = may('graph:write')
    ? 'Drag from a port to another to link them. Select anything to inspect it, or a link to remove it.'
    : 'Select anything to inspect it.';
  return (
    <Page title="Graph" about={about}>
      {!registry && <Loading />}
      {registry?.objects.length === 0 && (
        <Empty icon={Workflow} title="Not connected to PipeWire">
          The graph appears as soon as the daemon answers; <code>pipeglass doctor</code> says why it does not. With{' '}
          <code>--pipewire portal</code> there is none.
        </Empty>
      )}
      {registry && registry.objects.length > 0 && (
        <Patchbay registry={registry} serial={detail ? Number(detail) : undefined} />
      )}
    </Page>
  );
}
