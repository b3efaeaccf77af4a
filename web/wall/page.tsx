import { LayoutDashboard, Maximize, MonitorUp } from 'lucide';
import { useState } from 'preact/hooks';
import type { IssuedToken, Source } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { href } from '../core/route.ts';
import { DialogButton } from '../parts/dialog.tsx';
import { Check, type Fields, Form, LIFETIMES, Select, TextField } from '../parts/form.tsx';
import { Icon } from '../parts/icon.tsx';
import { Empty } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { MadeLink } from '../source/share.tsx';
import { fullNameOf } from '../sources/kinds.ts';
import { displayUrl, idsIn, MAX_TILES } from './choice.ts';
import { Wall } from './wall.tsx';

/** Makes a token that reaches the wall's pictures and nothing else. */
function DisplayLink({ ids, chosen }: { ids: string[]; chosen: Source[] }) {
  const [issued, setIssued] = useState<IssuedToken>();
  if (issued) return <MadeLink url={displayUrl(ids, issued.token)} expiresAt={issued.expiresAt} />;
  const submit = async ({ text }: Fields) =>
    setIssued(
      await api.tokens.create({
        name: text('name') ?? 'Wall',
        // A source that is away now has no known kind.
        scopes: chosen.length < ids.length ? ['camera', 'screen'] : [...new Set(chosen.map(({ kind }) => kind))],
        sources: ids,
        expiresIn: Number(text('expiresIn')) || undefined,
      }),
    );
  return (
    <>
      <p class="muted">Whoever has the link sees these pictures, and nothing else. It needs no sign-in.</p>
      <Form verb="Make a link" onSubmit={submit}>
        <div class="pair">
          <TextField label="Which display" name="name" placeholder="Optional" maxLength={200} />
          <Select label="Expires" name="expiresIn" options={[['', 'Never'], ...LIFETIMES]} />
        </div>
      </Form>
    </>
  );
}

export function WallPage({ detail }: { detail: string | undefined }) {
  const { sources, may } = useLive();
  const ids = idsIn(detail);
  const pictures = sources.filter(({ kind }) => !isAudio(kind));
  const labels = new Map([
    ...pictures.map((source) => [source.id, fullNameOf(source, sources)] as const),
    ...ids.filter((id) => !pictures.some((source) => source.id === id)).map((id) => [id, id] as const),
  ]);
  function choose(id: string, isChosen: boolean): void {
    const next = isChosen ? [...ids, id] : ids.filter((each) => each !== id);
    location.replace(href('wall', next.join() || undefined));
  }
  const actions = ids.length > 0 && (
    <>
      {may('admin') && (
        <DialogButton icon={MonitorUp} text="Link for a display">
          <DisplayLink ids={ids} chosen={pictures.filter(({ id }) => ids.includes(id))} />
        </DialogButton>
      )}
      <a class="button primary" href={displayUrl(ids)}>
        <Icon of={Maximize} />
        Fill the screen
      </a>
    </>
  );
  return (
    <Page title="Wall" about="Click a picture to enlarge it. The choice is in this page's address." actions={actions}>
      <fieldset class="row wall-choice">
        <legend class="unseen">Sources on the wall</legend>
        {[...labels].map(([id, label]) => (
          <Check
            key={id}
            label={label}
            checked={ids.includes(id)}
            disabled={ids.length >= MAX_TILES && !ids.includes(id)}
            onChange={(isChosen) => choose(id, isChosen)}
          />
        ))}
      </fieldset>
      {ids.length > 0 ? (
        <Wall ids={ids} sources={sources} />
      ) : (
        <Empty icon={LayoutDashboard} title="The wall is empty">
          {pictures.length > 0 ? 'Tick the sources to show side by side.' : 'There is no camera or screen now.'}
        </Empty>
      )}
    </Page>
  );
}
