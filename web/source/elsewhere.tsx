import { useState } from 'preact/hooks';
import type { IssuedToken, Source } from '../../shared/client/index.ts';
import { api, root } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Copyable } from '../parts/copyable.tsx';
import { Disclosure } from '../parts/disclosure.tsx';
import { Check, type Fields, Form, LIFETIMES, Select, TextField } from '../parts/form.tsx';
import { Failure, Loading } from '../parts/notices.tsx';
import { addresses, type Group, programSettings } from './addresses.ts';
import { Expiry } from './share.tsx';

/** A program runs for years, so its token lasts until it is revoked unless the user says otherwise. */
function TokenForm({ source, onMade }: { source: Source; onMade(token: IssuedToken): void }) {
  const sound = useLive().sources.find(({ id }) => id === source.audio);
  async function submit({ text }: Fields): Promise<void> {
    const reached = sound && text('sound') ? [source, sound] : [source];
    onMade(
      await api.tokens.create({
        name: text('name') ?? `For ${source.name}`.slice(0, 200),
        scopes: reached.map(({ kind }) => kind),
        sources: reached.map(({ id }) => id),
        expiresIn: Number(text('expiresIn')) || undefined,
      }),
    );
  }
  return (
    <Form verb="Make a token" onSubmit={submit}>
      <div class="pair">
        <TextField label="For which program" name="name" placeholder="Optional" maxLength={200} />
        <Select label="Expires" name="expiresIn" options={[['', 'Never'], ...LIFETIMES]} />
      </div>
      {sound && <Check label="With sound" name="sound" />}
    </Form>
  );
}

const Entries = ({ group: { note, entries } }: { group: Group }) => (
  <>
    {note && <p class="muted">{note}</p>}
    {entries.map(([label, text]) => (
      <Copyable key={label} label={label} text={text} />
    ))}
  </>
);

export function Elsewhere({ source }: { source: Source }) {
  const { may } = useLive();
  const [issued, setIssued] = useState<IssuedToken>();
  const outputs = useLoaded(() => api.outputs.get(), source.id);
  if (!outputs.value) return outputs.error ? <Failure of={outputs} /> : <Loading />;
  const hasSound = source.audio !== null && (issued?.sources?.includes(source.audio) ?? true);
  const { rtsp, publicUrl } = outputs.value;
  const base = publicUrl ? new URL(`${publicUrl}/`) : root;
  const access = { source, token: issued?.token ?? 'TOKEN', hasSound, rtsp, root: base };
  return (
    <>
      {issued ? (
        <Expiry share={issued} />
      ) : (
        <p class="muted">
          Put a token in place of <code>TOKEN</code>.
        </p>
      )}
      {may('admin') && !issued && (
        <Disclosure summary="Fill in a new token for this source alone">
          <TokenForm source={source} onMade={setIssued} />
        </Disclosure>
      )}
      {programSettings(access).map((group) => (
        <Disclosure key={group.title} summary={group.title}>
          <Entries group={group} />
        </Disclosure>
      ))}
      <Entries group={addresses(access)} />
    </>
  );
}
